/* Turns a request that has passed the gate into an order for the fetcher. */
#ifndef INKLING_ENGINE_REQUEST_ASKS_H
#define INKLING_ENGINE_REQUEST_ASKS_H

#include "engine/request/gate.h"

struct ask asks_spell(struct check *check, const struct request *request);

/* The headers that the ask sends just as this profile has them. */
uint8_t asks_headers_of(const struct requests *all, const struct ask *ask, uint32_t profile);

/* Fills in the headers of a read. */
struct read_ask asks_spell_read(const struct requests *all, const struct request *request);

/* The profile whose values under `vary` users' latest requests have had most often, or else that of
 * a usual browser. */
uint32_t asks_usual_profile(struct requests *all, unsigned vary, struct span url);

/* Squid finds a variant through a marker, which it stores with no use. A policy that ranks by uses
 * evicts that first, unless a probe gives it one. */
static inline bool asks_need_marking(const struct squid_cache *cache, const struct object *object)
{
    return object->vary && cache->limits.ranks_by_uses;
}

#endif
