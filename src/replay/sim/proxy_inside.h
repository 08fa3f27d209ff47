/* What the two halves of the simulated Squid share. Private to them. */
#ifndef INKLING_REPLAY_SIM_PROXY_INSIDE_H
#define INKLING_REPLAY_SIM_PROXY_INSIDE_H

#include "replay/sim/bottleneck.h"
#include "replay/sim/copies.h"
#include "replay/sim/resource.h"

struct proxy;

enum {
    RENEWAL_BYTES = 400 /* of a 304 */
};

int64_t proxy_lifetime_ms(const struct proxy *proxy, const struct resource *resource);

/* Returns how long it takes. */
int64_t proxy_begin_transfer(struct proxy *proxy, enum sender sender,
                             const struct resource *resource, int64_t now_ms);

/* That of the copy which a request with these headers selects. */
uint32_t proxy_place_for(struct proxy *proxy, uint32_t url, const struct span *headers,
                         struct span client);

/* Stores a copy, if the cache may. */
void proxy_store(struct proxy *proxy, uint32_t url, uint32_t place, int64_t now_ms,
                 enum provenance provenance);

/* Whether Squid would only ask the origin if its copy is still good. */
bool proxy_can_renew(struct proxy *proxy, const struct resource *resource, uint32_t place,
                     int64_t now_ms);

/* What the headers of a reply would say now. */
struct reply_facts proxy_describe(const struct proxy *proxy, uint32_t url, uint32_t place,
                                  int64_t now_ms);

#endif
