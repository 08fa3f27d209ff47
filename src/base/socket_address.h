/* Between our addresses and the kernel's. */
#ifndef INKLING_BASE_SOCKET_ADDRESS_H
#define INKLING_BASE_SOCKET_ADDRESS_H

#include "base/address.h"

#include <netinet/in.h>
#include <sys/socket.h>

union socket_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* Returns the size in use. */
socklen_t socket_address_set(union socket_address *target, const struct endpoint *endpoint);
struct address socket_address_host(const union socket_address *source);

#endif
