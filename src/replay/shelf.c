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

void shelf_free(struct shelf *shelf)
{
    if (!shelf)
        return;
    if (shelf->places)
        table_free(shelf->places);
    free(shelf->places);
    free(shelf->copies);
    cache_free(shelf->cache);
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
    if (cache_holds(shelf->cache, place))
        cache_remove(shelf->cache, place);
    cache_insert(shelf->cache, place, size, now_ms);
    shelf->copies[place].expires_ms = lifetime_ms == NEVER_MS ? NEVER_MS : now_ms + lifetime_ms;
    shelf->copies[place].provenance = (uint8_t)provenance;
}
