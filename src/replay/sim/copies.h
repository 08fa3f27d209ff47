/* A simulated cache together with what a cache knows of each copy. */
#ifndef INKLING_REPLAY_SIM_COPIES_H
#define INKLING_REPLAY_SIM_COPIES_H

#include "base/containers/table.h"
#include "base/event.h"
#include "replay/sim/cache.h"

#define NEVER_MS INT64_MAX

enum {
    VARY_MARKER_ONLY = VARY_OTHER << 1 /* in a mask of headers: it selects nothing */
};

enum provenance {
    FROM_USER,
    FROM_EARLY_PREFETCH, /* sent during the warm-up */
    FROM_PREFETCH,
};

/* How a cache counts its room. */
enum store_kind {
    STORE_IDEAL,  /* byte for byte */
    STORE_DISK,   /* as a cache_dir of Squid's does */
    STORE_MEMORY, /* as a Squid without one does */
};

struct copy {
    int64_t expires_ms;
    int64_t useful_ms;  /* until then, the copy that it replaced would have served as well */
    int64_t lands_ms;   /* while a prefetch of it is under way; else 0 */
    int64_t ready_ms;   /* until then, a user's transfer of it is under way */
    uint32_t marker;    /* for a variant, one more than the place of its URL; else 0 */
    uint8_t provenance; /* a user's first hit makes it FROM_USER */
    bool predicted;     /* since the warm-up, and since it was last requested */
};

struct copies {
    struct cache *cache;
    struct cache *long_term; /* if there are two tiers; an object is in one or the other */
    struct copy *items;
    size_t item_capacity;
    struct table places; /* of variants, and if `sparse` of URLs too */
    uint32_t url_count;  /* 0 if sparse; else a URL is its own place, and variants come after */
    enum store_kind store;
};

/* With a `url_count` of 0 it will see few of the trace's URLs, and takes room only for those. */
struct copies *copies_new(const struct policy *policy, uint64_t capacity, enum store_kind store,
                          uint32_t url_count);

/* Gives a share of the capacity to a long-term tier. */
struct copies *copies_new_two_tier(const struct policy *policy, uint64_t capacity,
                                   double long_share, uint32_t url_count);
void copies_free(struct copies *copies);

/* The URL's number in `cache` and in `items`, which may move. */
uint32_t copies_place(struct copies *copies, uint32_t url);

static inline struct copy *copies_item(struct copies *copies, uint32_t url)
{
    uint32_t place = copies_place(copies, url);
    return &copies->items[place];
}

/* The place of the variant that a request's headers select. For a URL that varies, Squid also
 * stores a marker that says on what. It takes the URL's place, and no variant is found without it.
 * With VARY_OTHER, each client has a variant of its own. */
uint32_t copies_variant(struct copies *copies, uint32_t url, uint8_t vary,
                        const struct span headers[VARY_HEADER_COUNT], struct span client);

/* The cache that has a copy, fresh or not, or NULL. */
static inline struct cache *copies_holder(const struct copies *copies, uint32_t place)
{
    if (cache_holds(copies->cache, place))
        return copies->cache;
    return copies->long_term && cache_holds(copies->long_term, place) ? copies->long_term : NULL;
}

/* Counts a use of the marker, if there is one, and returns whether a copy is found, fresh or not.
 */
bool copies_find(struct copies *copies, uint32_t place, int64_t now_ms);

/* Counts a use, if there is a copy that is still fresh at `fresh_ms`. */
static inline bool copies_use(struct copies *copies, uint32_t place, int64_t now_ms,
                              int64_t fresh_ms)
{
    const struct copy *copy = &copies->items[place];
    if (copy->marker && !copies_find(copies, place, now_ms))
        return false;
    struct cache *holder = fresh_ms < copy->expires_ms ? copies_holder(copies, place) : NULL;
    if (holder)
        cache_use(holder, place, now_ms);
    return holder != NULL;
}

/* Makes a copy that is held fresh again. It keeps its count of uses. */
void copies_renew(struct copies *copies, uint32_t place, int64_t now_ms, int64_t lifetime_ms,
                  enum provenance provenance);

/* Replaces any older copy. */
void copies_store(struct copies *copies, uint32_t place, uint64_t size, int64_t now_ms,
                  int64_t lifetime_ms, enum provenance provenance);

#endif
