#include "replay/sim/copies.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

enum {
    BLOCK_BYTES = 4096,  /* of a file system, and of Squid's memory */
    META_BYTES = 150,    /* that a file in a cache_dir has before the reply */
    MARKER_BYTES = 250,  /* the head that is all of a marker */
    FILLED_PERCENT = 91, /* Squid evicts from a cache_dir down to cache_swap_low, once a second */
};

struct copies *copies_new(const struct policy *policy, uint64_t capacity, enum store_kind store,
                          uint32_t url_count)
{
    struct copies *copies = alloc_zeroed(1, sizeof *copies);
    if (store == STORE_DISK && capacity != CACHE_UNLIMITED)
        capacity = capacity / 100 * FILLED_PERCENT;
    copies->cache = cache_new(policy, capacity);
    copies->store = store;
    copies->url_count = url_count;
    table_init(&copies->places, sizeof(uint64_t));
    return copies;
}

struct copies *copies_new_two_tier(const struct policy *policy, uint64_t capacity,
                                   double long_share, uint32_t url_count)
{
    uint64_t long_bytes = (uint64_t)((double)capacity * long_share);
    struct copies *copies = copies_new(policy, capacity - long_bytes, STORE_IDEAL, url_count);
    copies->long_term = cache_new(policy, long_bytes);
    return copies;
}

void copies_free(struct copies *copies)
{
    if (!copies)
        return;
    table_free(&copies->places);
    free(copies->items);
    cache_free(copies->cache);
    cache_free(copies->long_term);
    free(copies);
}

static uint32_t make_room(struct copies *copies, uint32_t place)
{
    if (place >= copies->item_capacity)
        copies->items =
            alloc_grow(copies->items, &copies->item_capacity, place + 1ULL, sizeof(struct copy));
    return place;
}

static uint32_t place_by_key(struct copies *copies, uint64_t key)
{
    uint32_t slot = table_find(&copies->places, key);
    return make_room(copies, copies->url_count + (slot ? slot : table_add(&copies->places, key)));
}

uint32_t copies_place(struct copies *copies, uint32_t url)
{
    return copies->url_count ? make_room(copies, url) : place_by_key(copies, hash_mix(url + 1ULL));
}

uint32_t copies_variant(struct copies *copies, uint32_t url, uint8_t vary,
                        const struct span headers[VARY_HEADER_COUNT], struct span client)
{
    uint32_t marker = copies_place(copies, url);
    if (!vary)
        return marker;
    uint64_t key = hash_mix(~(uint64_t)url);
    for (enum vary_header header = 0; header < VARY_HEADER_COUNT; header++)
        if (vary & 1U << header)
            key = hash_span(headers[header], key);
    if (vary & VARY_OTHER)
        key = hash_span(client, key);
    key |= UINT64_C(1) << 63;
    if (copies->places.count >= TABLE_MOST_RECORDS - 1 && !table_find(&copies->places, key))
        return marker;
    uint32_t place = place_by_key(copies, key);
    copies->items[place].marker = marker + 1;
    return place;
}

bool copies_find(struct copies *copies, uint32_t place, int64_t now_ms)
{
    uint32_t marker = copies->items[place].marker;
    if (marker && cache_holds(copies->cache, marker - 1))
        cache_use(copies->cache, marker - 1, now_ms);
    else if (marker && copies_holder(copies, place) == copies->cache)
        return false;
    return copies_holder(copies, place);
}

static struct newcomer in_blocks(const struct copies *copies, uint64_t size)
{
    size += copies->store == STORE_MEMORY ? 0 : META_BYTES;
    /* Squid's policies know only the size on disk, so in memory GDSF sees none. */
    return (struct newcomer){.size = copies->store == STORE_MEMORY ? 1 : size,
                             .room = (size + BLOCK_BYTES - 1) / BLOCK_BYTES * BLOCK_BYTES};
}

static void refresh(struct copy *copy, bool was_held, int64_t now_ms, int64_t lifetime_ms,
                    enum provenance provenance)
{
    copy->useful_ms = was_held ? copy->expires_ms : 0;
    copy->expires_ms = lifetime_ms == NEVER_MS ? NEVER_MS : now_ms + lifetime_ms;
    copy->provenance = (uint8_t)provenance;
}

void copies_renew(struct copies *copies, uint32_t place, int64_t now_ms, int64_t lifetime_ms,
                  enum provenance provenance)
{
    refresh(&copies->items[place], true, now_ms, lifetime_ms, provenance);
    cache_use(copies_holder(copies, place), place, now_ms);
}

void copies_store(struct copies *copies, uint32_t place, uint64_t size, int64_t now_ms,
                  int64_t lifetime_ms, enum provenance provenance)
{
    struct copy *copy = &copies->items[place];
    struct cache *holder = copies_holder(copies, place);
    refresh(copy, holder, now_ms, lifetime_ms, provenance);
    if (holder)
        cache_remove(holder, place);
    if (copies->store == STORE_IDEAL)
        cache_insert(copies->cache, place, size, now_ms);
    else
        cache_admit(copies->cache, place, in_blocks(copies, size), now_ms);
    /* Squid stores a marker without reading it, so it has no uses. A policy that counts them
     * evicts it first, and the variant is lost with it. */
    if (copy->marker && !copies_holder(copies, copy->marker - 1)) {
        struct newcomer marker = in_blocks(copies, MARKER_BYTES);
        marker.unused = true;
        copies->items[copy->marker - 1].expires_ms = 0;
        cache_admit(copies->cache, copy->marker - 1, marker, now_ms);
    }
}
