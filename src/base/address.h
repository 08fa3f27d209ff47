/* IP addresses, networks and address:port pairs. IPv4 is held in its IPv6-mapped form, so both
 * spellings of an address are equal. Nothing here asks DNS. */
#ifndef INKLING_BASE_ADDRESS_H
#define INKLING_BASE_ADDRESS_H

#include "base/span.h"

enum {
    HOST_NAME_BYTES = 254 /* the longest name that DNS allows, and a NUL */
};

struct address {
    uint8_t bytes[16];
};

struct network {
    struct address address; /* with the host bits cleared */
    unsigned bits;          /* of 128, for IPv4 too */
};

struct networks {
    struct network *items;
    size_t count;
    char *names; /* of further hosts, parted by spaces, or NULL: see system/hosts.h */
};

struct endpoint {
    struct address address;
    uint16_t port;              /* 0: none */
    char name[HOST_NAME_BYTES]; /* if not empty, it stands for the address: see system/hosts.h */
};

struct endpoints {
    struct endpoint *items;
    size_t count;
};

struct address_text {
    char text[HOST_NAME_BYTES + sizeof ":65535"];
};

enum {
    ADDRESS_V4_BITS = 96 /* the prefix under which IPv4 is mapped */
};

/* IPv6 may stand in brackets, and may carry a %zone, which is dropped. */
bool address_parse(struct span text, struct address *address);
bool address_is_v4(const struct address *address);
bool address_is_loopback(const struct address *address);
bool address_is_unspecified(const struct address *address);
struct address address_masked(const struct address *address, unsigned bits);
struct address_text address_format(const struct address *address);

/* "10.0.0.0/8", "fc00::/7", or one address. */
bool network_parse(struct span text, struct network *network);
bool network_contains(const struct network *network, const struct address *address);
struct address_text network_format(const struct network *network);
bool networks_contain(const struct networks *networks, const struct address *address);

/* The caller frees the copy with networks_free(). */
struct networks networks_copy(const struct networks *networks);
void networks_free(struct networks *networks);

/* The local, link-local, private and otherwise unroutable networks. Static: do not free. */
struct networks networks_private(void);

/* "127.0.0.1:1344", "[::1]:1344" or "localhost:1344". */
bool endpoint_parse(struct span text, struct endpoint *endpoint);
struct address_text endpoint_format(const struct endpoint *endpoint);

/* The same, or with a host's name: "squid:3129". */
bool endpoint_parse_named(struct span text, struct endpoint *endpoint);

/* Whether it is spelled as a host's name, and is no mistyped address such as 10.0.0.256. */
bool host_name_is_valid(struct span text);

/* The address at which a listener is reached: loopback for a wildcard. A name stays as it is. */
struct endpoint endpoint_reachable(struct endpoint listener);

#endif
