/* A simulated cache under one replacement policy. Objects are small numbers, which the caller
 * keeps dense. It knows nothing of expiry. */
#ifndef INKLING_REPLAY_SIM_CACHE_H
#define INKLING_REPLAY_SIM_CACHE_H

#include "base/span.h"

#define CACHE_UNLIMITED UINT64_MAX

struct cache;
struct policy;

/* By name, ignoring case; and by position, for listing them. NULL if there is none. */
const struct policy *policy_find(struct span name);
const struct policy *policy_at(size_t index);
const char *policy_name(const struct policy *policy);

/* Whether it wants to be told of cache_set_weight(). */
bool policy_is_predictive(const struct policy *policy);

/* Whether it stands for two LRU caches, between which the engine moves objects. */
bool policy_is_lru(const struct policy *policy);
bool policy_is_two_tier(const struct policy *policy);

struct cache *cache_new(const struct policy *policy, uint64_t capacity);
void cache_free(struct cache *cache);

bool cache_holds(const struct cache *cache, uint32_t object);
uint64_t cache_used_bytes(const struct cache *cache);

/* Counts a use of an object that is held. */
void cache_use(struct cache *cache, uint32_t object, int64_t now_ms);

struct newcomer {
    uint64_t size; /* as the policy sees it */
    uint64_t room; /* that it takes */
    bool unused;   /* entering does not count towards its frequency */
};

/* Adds an object that is not held, evicting as needed. False if it is larger than the cache. */
bool cache_admit(struct cache *cache, uint32_t object, struct newcomer newcomer, int64_t now_ms);

static inline bool cache_insert(struct cache *cache, uint32_t object, uint64_t size, int64_t now_ms)
{
    return cache_admit(cache, object, (struct newcomer){size, size, false}, now_ms);
}

/* Drops an object that is held, without counting as an eviction. */
void cache_remove(struct cache *cache, uint32_t object);

/* Sets W, the requests predicted for an object, whether or not it is held. */
void cache_set_weight(struct cache *cache, uint32_t object, double weight);

#endif
