/* A simulated cache together with what a cache knows of each copy. */
#ifndef INKLING_REPLAY_SIM_COPIES_H
#define INKLING_REPLAY_SIM_COPIES_H

#include "base/containers/table.h"
#include "replay/sim/cache.h"

#define NEVER_MS INT64_MAX

enum provenance {
    FROM_USER,
    FROM_EARLY_PREFETCH, /* sent during the warm-up */
    FROM_PREFETCH,
};

struct copy {
    int64_t expires_ms;
    int64_t useful_ms;  /* until then, the copy that it replaced would have served as well */
    int64_t lands_ms;   /* while a prefetch of it is under way; else 0 */
    uint8_t provenance; /* a user's first hit makes it FROM_USER */
    bool predicted;     /* since the warm-up, and since it was last requested */
};

struct copies {
    struct cache *cache;
    struct cache *long_term; /* if there are two tiers; an object is in one or the other */
    struct copy *items;
    size_t item_capacity;
    struct table *places; /* if set, maps URLs to places; else a URL is its own place */
};

/* A sparse set of copies will see few of the trace's URLs, and takes room only for those. */
struct copies *copies_new(const struct policy *policy, uint64_t capacity, bool sparse);

/* Gives a share of the capacity to a long-term tier. */
struct copies *copies_new_two_tier(const struct policy *policy, uint64_t capacity,
                                   double long_share);
void copies_free(struct copies *copies);

/* The URL's number in `cache` and in `items`, which may move. */
uint32_t copies_place(struct copies *copies, uint32_t url);

/* The cache that has a copy, fresh or not, or NULL. */
static inline struct cache *copies_holder(const struct copies *copies, uint32_t place)
{
    if (cache_holds(copies->cache, place))
        return copies->cache;
    return copies->long_term && cache_holds(copies->long_term, place) ? copies->long_term : NULL;
}

/* Counts a use, if there is a copy that is still fresh at `fresh_ms`. */
static inline bool copies_use(struct copies *copies, uint32_t place, int64_t now_ms,
                              int64_t fresh_ms)
{
    struct cache *holder =
        fresh_ms < copies->items[place].expires_ms ? copies_holder(copies, place) : NULL;
    if (holder)
        cache_use(holder, place, now_ms);
    return holder != NULL;
}

/* Replaces any older copy. */
void copies_store(struct copies *copies, uint32_t place, uint64_t size, int64_t now_ms,
                  int64_t lifetime_ms, enum provenance provenance);

#endif
