#include "base/address.h"

#include "base/alloc.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

/* clang-format off */
#define V4(a, b, c, bits) {{{[10] = 0xff, 0xff, a, b, c}}, ADDRESS_V4_BITS + (bits)}
/* clang-format on */

static const struct network all_v4 = V4(0, 0, 0, 0);
static const struct network loopback_v4 = V4(127, 0, 0, 8);

static const struct network private_networks[] = {
    V4(0, 0, 0, 8),                      /* this host */
    V4(10, 0, 0, 8),                     /* private */
    V4(100, 64, 0, 10),                  /* carrier NAT */
    V4(127, 0, 0, 8),                    /* loopback */
    V4(169, 254, 0, 16),                 /* link-local */
    V4(172, 16, 0, 12),                  /* private */
    V4(192, 0, 0, 24),                   /* protocol assignments */
    V4(192, 168, 0, 16),                 /* private */
    V4(198, 18, 0, 15),                  /* benchmarking */
    V4(224, 0, 0, 3),                    /* multicast, reserved and broadcast */
    {{{0}}, 127},                        /* :: and ::1 */
    {{{0, 0x64, 0xff, 0x9b, 0, 1}}, 48}, /* local NAT64 */
    {{{0xfc}}, 7},                       /* unique local */
    {{{0xfe, 0x80}}, 9},                 /* link-local and site-local */
    {{{0xff}}, 8},                       /* multicast */
};

bool address_parse(struct span text, struct address *address)
{
    char copy[INET6_ADDRSTRLEN];
    if (!span_has(text, ':')) {
        *address = all_v4.address;
        return span_copy_to(text, copy, sizeof copy) &&
               inet_pton(AF_INET, copy, address->bytes + 12) == 1;
    }
    if (text.data[0] == '[' && text.data[text.length - 1] == ']')
        text = (struct span){text.data + 1, text.length - 2};
    return span_copy_to(span_cut(&text, '%'), copy, sizeof copy) &&
           inet_pton(AF_INET6, copy, address->bytes) == 1;
}

bool address_is_v4(const struct address *address)
{
    return memcmp(address, &all_v4.address, ADDRESS_V4_BITS / 8) == 0;
}

bool address_is_loopback(const struct address *address)
{
    return network_contains(&loopback_v4, address) ||
           memcmp(address, &in6addr_loopback, sizeof *address) == 0;
}

bool address_is_unspecified(const struct address *address)
{
    return memcmp(address, &all_v4.address, sizeof *address) == 0 ||
           memcmp(address, &in6addr_any, sizeof *address) == 0;
}

struct address address_masked(const struct address *address, unsigned bits)
{
    struct address masked = {{0}};
    memcpy(masked.bytes, address->bytes, bits / 8);
    if (bits % 8)
        masked.bytes[bits / 8] = (uint8_t)(address->bytes[bits / 8] & (0xff00 >> bits % 8));
    return masked;
}

struct address_text address_format(const struct address *address)
{
    struct address_text out = {""};
    if (address_is_v4(address))
        inet_ntop(AF_INET, address->bytes + 12, out.text, sizeof out.text);
    else
        inet_ntop(AF_INET6, address->bytes, out.text, sizeof out.text);
    return out;
}

bool network_parse(struct span text, struct network *network)
{
    bool has_length = span_has(text, '/');
    struct span host = span_cut(&text, '/');
    uint64_t skipped = span_has(host, ':') ? 0 : ADDRESS_V4_BITS;
    uint64_t bits = 128 - skipped;
    if (!address_parse(host, &network->address) || (has_length && !span_to_number(text, &bits)) ||
        bits > 128 - skipped)
        return false;
    network->bits = (unsigned)(bits + skipped);
    network->address = address_masked(&network->address, network->bits);
    return true;
}

bool network_contains(const struct network *network, const struct address *address)
{
    struct address masked = address_masked(address, network->bits);
    return memcmp(&masked, &network->address, sizeof masked) == 0;
}

struct address_text network_format(const struct network *network)
{
    struct address_text out;
    unsigned skipped = address_is_v4(&network->address) ? ADDRESS_V4_BITS : 0;
    snprintf(out.text, sizeof out.text, "%.46s/%u", address_format(&network->address).text,
             network->bits - skipped);
    return out;
}

struct networks networks_copy(const struct networks *networks)
{
    struct networks copy = {alloc_zeroed(networks->count, sizeof *copy.items), networks->count,
                            networks->names ? alloc_string(networks->names) : NULL};
    for (size_t i = 0; i < copy.count; i++)
        copy.items[i] = networks->items[i];
    return copy;
}

void networks_free(struct networks *networks)
{
    free(networks->items);
    free(networks->names);
    *networks = (struct networks){0};
}

bool networks_contain(const struct networks *networks, const struct address *address)
{
    for (size_t i = 0; i < networks->count; i++)
        if (network_contains(&networks->items[i], address))
            return true;
    return false;
}

struct networks networks_private(void)
{
    return (struct networks){(struct network *)private_networks, COUNT_OF(private_networks), NULL};
}

bool host_name_is_valid(struct span text)
{
    if (!text.length || text.length >= HOST_NAME_BYTES)
        return false;
    struct span label = {0};
    for (struct span rest = text; rest.length;) {
        label = span_cut(&rest, '.');
        if (!label.length || label.data[0] == '-')
            return false;
        for (size_t i = 0; i < label.length; i++)
            if (!isalnum((unsigned char)label.data[i]) && label.data[i] != '-' &&
                label.data[i] != '_')
                return false;
    }
    return !span_to_number(label, &(uint64_t){0});
}

bool endpoint_parse(struct span text, struct endpoint *endpoint)
{
    struct endpoint parsed;
    if (!endpoint_parse_named(text, &parsed) || parsed.name[0])
        return false;
    *endpoint = parsed;
    return true;
}

bool endpoint_parse_named(struct span text, struct endpoint *endpoint)
{
    const char *colon = text.length ? memrchr(text.data, ':', text.length) : NULL;
    if (!colon)
        return false;
    struct span host = span_first(text, (size_t)(colon - text.data));
    uint64_t port;
    if (!span_to_number(span_after(text, host.length + 1), &port) || port < 1 || port > UINT16_MAX)
        return false;
    if (span_has(host, ':') && host.data[0] != '[')
        return false;
    if (span_equal_nocase(host, SPAN("localhost")))
        host = SPAN("127.0.0.1");
    *endpoint = (struct endpoint){.port = (uint16_t)port};
    if (host_name_is_valid(host))
        return span_copy_to(host, endpoint->name, sizeof endpoint->name);
    return address_parse(host, &endpoint->address);
}

struct address_text endpoint_format(const struct endpoint *endpoint)
{
    struct address_text out;
    bool v4 = address_is_v4(&endpoint->address);
    if (endpoint->name[0])
        snprintf(out.text, sizeof out.text, "%s:%u", endpoint->name, endpoint->port);
    else
        snprintf(out.text, sizeof out.text, "%s%.46s%s:%u", v4 ? "" : "[",
                 address_format(&endpoint->address).text, v4 ? "" : "]", endpoint->port);
    return out;
}

struct endpoint endpoint_reachable(struct endpoint listener)
{
    if (!listener.name[0] && address_is_unspecified(&listener.address))
        address_parse(span_of(address_is_v4(&listener.address) ? "127.0.0.1" : "::1"),
                      &listener.address);
    return listener;
}
