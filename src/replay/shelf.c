#include "replay/shelf.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

struct shelf *shelf_new(const struct policy *policy, uint64_t capacity, bool sparse)
{
    struct shelf *shelf = alloc_zeroed(1, sizeof *shelf);
    shelf->cache = cache_new(policy, capacity);
    if (sparse) {
        shelf->places = alloc_zeroed(1, sizeof *shelf->places);
        table_init(shelf->places, sizeof(uint64_t));
    }
    return shelf;
}

struct shelf *shelf_new_two_tier(const struct policy *policy, uint64_t capacity, double long_share)
{
    uint64_t long_bytes = (uint64_t)((double)capacity * long_share);
    struct shelf *shelf = shelf_new(policy, capacity - long_bytes, false);
    shelf->long_term = cache_new(policy, long_bytes);
    return shelf;
}

void shelf_free(struct shelf *shelf)
{
    if (!shelf)
        return;
    if (shelf->places)
        table_free(shelf->places);
    free(shelf->places);
    free(shelf->copies);
    cache_free(shelf->cache);
    cache_free(shelf->long_term);
    free(shelf);
}

uint32_t shelf_place(struct shelf *shelf, uint32_t url)
{
    uint32_t place = url;
    if (shelf->places && !(place = table_find(shelf->places, hash_mix(url + 1ULL))))
        place = table_add(shelf->places, hash_mix(url + 1ULL));
    if (place >= shelf->copy_capacity)
        shelf->copies =
            alloc_grow(shelf->copies, &shelf->copy_capacity, place + 1ULL, sizeof(struct copy));
    return place;
}

void shelf_store(struct shelf *shelf, uint32_t place, uint64_t size, int64_t now_ms,
                 int64_t lifetime_ms, enum provenance provenance)
{
    struct copy *copy = &shelf->copies[place];
    struct cache *holder = shelf_holder(shelf, place);
    copy->useful_ms = holder ? copy->expires_ms : 0;
    copy->expires_ms = lifetime_ms == NEVER_MS ? NEVER_MS : now_ms + lifetime_ms;
    copy->provenance = (uint8_t)provenance;
    if (holder)
        cache_remove(holder, place);
    cache_insert(shelf->cache, place, size, now_ms);
}
