#include "replay/sim/cache.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "replay/sim/policy/policy.h"

#include <assert.h>
#include <stdlib.h>

enum {
    FIRST_BUCKETS = 32
};

struct bucket {
    uint32_t object;
    uint32_t slot; /* 0: empty */
};

/* An object keeps its slot after eviction, so memory follows the objects that this one cache has
 * met, however high their numbers. */
struct cache {
    struct contents contents;
    size_t entry_capacity;
    uint32_t last_slot;
    struct bucket *buckets; /* open addressing, at most half full */
    size_t bucket_mask;
    uint64_t capacity;
    uint64_t used_bytes;
    uint64_t turns;
};

static const struct policy *const policies[] = {
#define POLICY(id) &policy_##id,
#include "replay/sim/policy/policies.def"
#undef POLICY
};

const struct policy *policy_find(struct span name)
{
    for (size_t i = 0; i < COUNT_OF(policies); i++)
        if (span_equal_nocase(name, span_of(policies[i]->name)))
            return policies[i];
    return NULL;
}

const struct policy *policy_at(size_t index)
{
    return index < COUNT_OF(policies) ? policies[index] : NULL;
}

const char *policy_name(const struct policy *policy)
{
    return policy->name;
}

bool policy_is_predictive(const struct policy *policy)
{
    return policy->reweigh != NULL;
}

bool policy_is_lru(const struct policy *policy)
{
    return policy == &policy_lru;
}

bool policy_is_two_tier(const struct policy *policy)
{
    return policy == &policy_two_tier;
}

/* The object's bucket, or the empty one where it belongs. Dense numbers land at the first probe. */
static inline struct bucket *bucket_of(const struct cache *cache, uint32_t object)
{
    for (size_t probe = object;; probe += (size_t)hash_mix(object) | 1) {
        struct bucket *bucket = &cache->buckets[probe & cache->bucket_mask];
        if (bucket->object == object || !bucket->slot)
            return bucket;
    }
}

static void buckets_double(struct cache *cache)
{
    struct bucket *old = cache->buckets;
    size_t count = cache->bucket_mask + 1;
    cache->buckets = alloc_zeroed(2 * count, sizeof *old);
    cache->bucket_mask = 2 * count - 1;
    for (size_t i = 0; i < count; i++)
        if (old[i].slot)
            *bucket_of(cache, old[i].object) = old[i];
    free(old);
}

static uint32_t slot_obtain(struct cache *cache, uint32_t object)
{
    struct bucket *bucket = bucket_of(cache, object);
    if (bucket->slot)
        return bucket->slot;
    uint32_t slot = ++cache->last_slot;
    *bucket = (struct bucket){object, slot};
    cache->contents.entries = alloc_grow(cache->contents.entries, &cache->entry_capacity,
                                         (size_t)slot + 1, sizeof(struct entry));
    if (slot > cache->bucket_mask / 2)
        buckets_double(cache);
    return slot;
}

static uint32_t slot_held(const struct cache *cache, uint32_t object)
{
    uint32_t slot = bucket_of(cache, object)->slot;
    assert(cache->contents.entries[slot].uses);
    return slot;
}

static void slot_count_use(struct cache *cache, uint32_t slot)
{
    struct entry *entry = &cache->contents.entries[slot];
    entry->uses += entry->uses < UINT32_MAX;
    entry->used_ms = cache->contents.now_ms;
    entry->turn = ++cache->turns;
}

static void slot_drop(struct cache *cache, uint32_t slot)
{
    struct entry *entry = &cache->contents.entries[slot];
    cache->contents.policy->remove(&cache->contents, slot);
    cache->used_bytes -= entry->room;
    entry->uses = 0;
}

struct cache *cache_new(const struct policy *policy, uint64_t capacity)
{
    struct cache *cache = alloc_zeroed(1, sizeof *cache);
    cache->contents = (struct contents){
        .entries = alloc_grow(NULL, &cache->entry_capacity, 1, sizeof(struct entry)),
        .now_ms = INT64_MIN,
        .policy = policy,
        .state = alloc_zeroed(1, policy->state_size),
    };
    cache->buckets = alloc_zeroed(FIRST_BUCKETS, sizeof *cache->buckets);
    cache->bucket_mask = FIRST_BUCKETS - 1;
    cache->capacity = capacity;
    return cache;
}

void cache_free(struct cache *cache)
{
    if (!cache)
        return;
    cache->contents.policy->clear(&cache->contents);
    free(cache->contents.state);
    free(cache->contents.entries);
    free(cache->buckets);
    free(cache);
}

bool cache_holds(const struct cache *cache, uint32_t object)
{
    return cache->contents.entries[bucket_of(cache, object)->slot].uses > 0;
}

uint64_t cache_used_bytes(const struct cache *cache)
{
    return cache->used_bytes;
}

void cache_use(struct cache *cache, uint32_t object, int64_t now_ms)
{
    uint32_t slot = slot_held(cache, object);
    cache->contents.now_ms = MAX_OF(cache->contents.now_ms, now_ms);
    slot_count_use(cache, slot);
    cache->contents.policy->use(&cache->contents, slot);
}

/* Room is made first: a newcomer is never its own victim, and is ranked after the evictions. */
bool cache_admit(struct cache *cache, uint32_t object, struct newcomer newcomer, int64_t now_ms)
{
    struct contents *contents = &cache->contents;
    if (newcomer.room > cache->capacity)
        return false;
    contents->now_ms = MAX_OF(contents->now_ms, now_ms);
    while (newcomer.room > cache->capacity - cache->used_bytes)
        slot_drop(cache, contents->policy->victim(contents));

    uint32_t slot = slot_obtain(cache, object);
    assert(!contents->entries[slot].uses);
    contents->entries[slot].size = newcomer.size;
    contents->entries[slot].room = newcomer.room;
    contents->entries[slot].entered_unused = newcomer.unused;
    cache->used_bytes += newcomer.room;
    slot_count_use(cache, slot);
    contents->policy->add(contents, slot);
    return true;
}

void cache_remove(struct cache *cache, uint32_t object)
{
    slot_drop(cache, slot_held(cache, object));
}

void cache_set_weight(struct cache *cache, uint32_t object, double weight)
{
    if (!policy_is_predictive(cache->contents.policy))
        return;
    uint32_t slot = slot_obtain(cache, object);
    struct entry *entry = &cache->contents.entries[slot];
    bool rose = weight > entry->weight;
    entry->weight = weight;
    if (entry->uses)
        cache->contents.policy->reweigh(&cache->contents, slot, rose);
}
