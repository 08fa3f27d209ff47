#include "base/socket_address.h"

enum {
    V4_OFFSET = ADDRESS_V4_BITS / 8
};

socklen_t socket_address_set(union socket_address *target, const struct endpoint *endpoint)
{
    const uint8_t *bytes = endpoint->address.bytes;
    memset(target, 0, sizeof *target);
    if (address_is_v4(&endpoint->address)) {
        target->v4.sin_family = AF_INET;
        target->v4.sin_port = htons(endpoint->port);
        memcpy(&target->v4.sin_addr, bytes + V4_OFFSET, sizeof target->v4.sin_addr);
        return sizeof target->v4;
    }
    target->v6.sin6_family = AF_INET6;
    target->v6.sin6_port = htons(endpoint->port);
    memcpy(&target->v6.sin6_addr, bytes, sizeof target->v6.sin6_addr);
    return sizeof target->v6;
}

struct address socket_address_host(const union socket_address *source)
{
    struct address address = {.bytes = {[10] = 0xff, [11] = 0xff}};
    if (source->any.sa_family == AF_INET)
        memcpy(address.bytes + V4_OFFSET, &source->v4.sin_addr, sizeof source->v4.sin_addr);
    else
        memcpy(address.bytes, &source->v6.sin6_addr, sizeof address.bytes);
    return address;
}
