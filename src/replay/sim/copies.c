#include "replay/sim/copies.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

struct copies *copies_new(const struct policy *policy, uint64_t capacity, bool sparse)
{
    struct copies *copies = alloc_zeroed(1, sizeof *copies);
    copies->cache = cache_new(policy, capacity);
    if (sparse) {
        copies->places = alloc_zeroed(1, sizeof *copies->places);
        table_init(copies->places, sizeof(uint64_t));
    }
    return copies;
}

struct copies *copies_new_two_tier(const struct policy *policy, uint64_t capacity,
                                   double long_share)
{
    uint64_t long_bytes = (uint64_t)((double)capacity * long_share);
    struct copies *copies = copies_new(policy, capacity - long_bytes, false);
    copies->long_term = cache_new(policy, long_bytes);
    return copies;
}

void copies_free(struct copies *copies)
{
    if (!copies)
        return;
    if (copies->places)
        table_free(copies->places);
    free(copies->places);
    free(copies->items);
    cache_free(copies->cache);
    cache_free(copies->long_term);
    free(copies);
}

uint32_t copies_place(struct copies *copies, uint32_t url)
{
    uint32_t place = url;
    if (copies->places && !(place = table_find(copies->places, hash_mix(url + 1ULL))))
        place = table_add(copies->places, hash_mix(url + 1ULL));
    if (place >= copies->item_capacity)
        copies->items =
            alloc_grow(copies->items, &copies->item_capacity, place + 1ULL, sizeof(struct copy));
    return place;
}

void copies_store(struct copies *copies, uint32_t place, uint64_t size, int64_t now_ms,
                  int64_t lifetime_ms, enum provenance provenance)
{
    struct copy *copy = &copies->items[place];
    struct cache *holder = copies_holder(copies, place);
    copy->useful_ms = holder ? copy->expires_ms : 0;
    copy->expires_ms = lifetime_ms == NEVER_MS ? NEVER_MS : now_ms + lifetime_ms;
    copy->provenance = (uint8_t)provenance;
    if (holder)
        cache_remove(holder, place);
    cache_insert(copies->cache, place, size, now_ms);
}
