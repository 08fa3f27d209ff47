/* A simulated cache together with what a cache knows of each copy. */
#ifndef INKLING_REPLAY_SHELF_H
#define INKLING_REPLAY_SHELF_H

#include "base/table.h"
#include "replay/cache.h"

#define NEVER_MS INT64_MAX

enum provenance {
    FROM_USER,
    FROM_EARLY_PREFETCH, /* sent during the warm-up */
    FROM_PREFETCH,
};

struct copy {
    int64_t expires_ms;
    int64_t lands_ms;   /* while a prefetch of it is under way; else 0 */
    uint8_t provenance; /* a user's first hit makes it FROM_USER */
};

struct shelf {
    struct cache *cache;
    struct copy *copies;
    size_t copy_capacity;
    struct table *places; /* if set, maps URLs to places; else a URL is its own place */
};

/* A sparse shelf will see few of the trace's URLs, and takes room only for those. */
struct shelf *shelf_new(const struct policy *policy, uint64_t capacity, bool sparse);
void shelf_free(struct shelf *shelf);

/* The URL's number in `cache` and in `copies`, which may move. */
uint32_t shelf_place(struct shelf *shelf, uint32_t url);

static inline bool shelf_has_fresh(const struct shelf *shelf, uint32_t place, int64_t now_ms)
{
    return cache_holds(shelf->cache, place) && now_ms < shelf->copies[place].expires_ms;
}

/* Replaces any older copy. */
void shelf_store(struct shelf *shelf, uint32_t place, uint64_t size, int64_t now_ms,
                 int64_t lifetime_ms, enum provenance provenance);

#endif
