#include "engine/cache/squid_cache.h"

#include "base/alloc.h"

enum {
    VARIANTS_DIVISOR = 64 /* their share of model.memory */
};

void squid_cache_init(struct squid_cache *cache, const struct model *model, size_t memory)
{
    *cache = (struct squid_cache){.model = model, .sees_hits = true};
    holdings_init(&cache->holdings, memory / VARIANTS_DIVISOR);
    declines_init(&cache->declines);
    lifetimes_init(&cache->lifetimes);
    unusual_init(&cache->unusual);
}

void squid_cache_free(struct squid_cache *cache)
{
    holdings_free(&cache->holdings);
    declines_free(&cache->declines);
    lifetimes_free(&cache->lifetimes);
    unusual_free(&cache->unusual);
    storage_free(cache->storage);
}

size_t squid_cache_memory(const struct squid_cache *cache)
{
    /* Holdings are made on first use, for all lower slots at once: keep their room free. */
    size_t coming = (size_t)cache->model->objects.table.end * sizeof(struct holding) / 16 * 17;
    size_t present = cache->holdings.capacity * sizeof(struct holding);
    return holdings_memory(&cache->holdings) + coming - MIN_OF(present, coming) +
           declines_memory(&cache->declines) + lifetimes_memory(&cache->lifetimes) +
           unusual_memory(&cache->unusual);
}

void squid_cache_configure(struct squid_cache *cache, const struct squid_conf *conf)
{
    storage_free(cache->storage);
    cache->storage = storage_new(conf);
    cache->limits = storage_limits(cache->storage);
    cache->storage_is_read = conf != NULL;
    /* Files that cannot be read may have changed in any way. */
    uint64_t hash = conf ? squid_conf_hash(conf) : 0;
    if (!conf || hash != cache->conf_hash) {
        declines_free(&cache->declines);
        declines_init(&cache->declines);
        lifetimes_free(&cache->lifetimes);
        lifetimes_init(&cache->lifetimes);
    }
    cache->conf_hash = hash;
}

uint64_t squid_cache_most_bytes(const struct squid_cache *cache)
{
    if (!cache->storage)
        return STORAGE_USUAL_MOST_BYTES;
    return MAX_OF(cache->limits.object_bytes, cache->declines.largest_kept);
}

void squid_cache_judge(struct squid_cache *cache, struct span url, bool hit,
                       struct reply_facts *facts)
{
    if (!cache->storage || !facts->shareable)
        return;
    /* Squid matches refresh_pattern against its key. */
    struct store_id_text room;
    storage_judge(cache->storage, store_ids_spell(&cache->model->objects.store_ids, url, &room),
                  facts);
    uint32_t now_s = model_now_s(cache->model);
    /* Squid counts whole seconds, so a copy may be served a second past its time. */
    if (hit && facts->age_s > facts->lifetime_s + 1)
        lifetimes_note_stale_hit(&cache->lifetimes, url, facts->age_s, now_s);
    else if (hit && !facts->lifetime_s)
        lifetimes_note_stale_hit(&cache->lifetimes, url, 0, now_s);
    if (!cache->storage_is_read && !facts->strict) {
        uint32_t least_s = lifetimes_least_s(&cache->lifetimes, url, now_s);
        facts->lifetime_s = MAX_OF(facts->lifetime_s, least_s);
        facts->storable = facts->lifetime_s > facts->age_s;
    }
    facts->storable |= hit && facts->lifetime_s;
}

/* What Squid has fetched for a range, or would have without the copy that served it. */
static void judge_range(struct storage_limits limits, struct reply_event *reply)
{
    const struct reply_facts *facts = &reply->facts;
    if ((reply->result == RESULT_HIT || reply->result == RESULT_JOINED) && reply_is_range(reply) &&
        facts->offset < limits.whole_below) {
        reply->fetched_whole = true;
        reply->upstream_bytes = facts->offset + reply->bytes;
    }
    if (reply->fetched_whole &&
        storage_finishes(limits.quick_abort, reply->upstream_bytes, facts->size))
        reply->upstream_bytes = MAX_OF(reply->upstream_bytes, facts->size);
}

struct reply_event squid_cache_judge_reply(struct squid_cache *cache,
                                           const struct reply_event *reply)
{
    struct reply_event judged = *reply;
    struct reply_facts *facts = &judged.facts;
    if (facts->unusual_vary &&
        facts->unusual_vary &
            (reply->request.unusual_headers |
             unusual_headers(&cache->unusual, hash_span(reply->request.url, cache->model->seed))))
        facts->vary |= VARY_OTHER;
    /* A stale copy that stands in for a failing origin says nothing of the next one. */
    if (reply->origin_failed)
        facts->age_s = 0;
    squid_cache_judge(cache, reply->request.url, reply->result == RESULT_HIT, facts);
    if (cache->storage)
        judge_range(cache->limits, &judged);
    return judged;
}

bool squid_cache_keeps(const struct squid_cache *cache, const struct reply_event *reply,
                       uint64_t size)
{
    return reply->facts.storable && reply_takes_all(reply) &&
           (!cache->storage_is_read || size <= squid_cache_most_bytes(cache));
}

struct glimpse squid_cache_glimpse(struct squid_cache *cache, uint32_t id,
                                   const struct reply_event *reply, struct holding **holding)
{
    const struct object *object = objects_get(&cache->model->objects, id);
    struct glimpse glimpse = {
        .now_s =
            reply->request.belated ? (uint32_t)(reply->time_ms / 1000) : model_now_s(cache->model),
        .size = object->size,
        .variant = profiles_variant(object->vary, reply->request.headers),
        .was_held = reply->result == RESULT_HIT || reply->result == RESULT_REVALIDATED,
        .unmarked = object->vary && reply->result == RESULT_MISS,
    };
    if (glimpse.was_held ? reply->facts.storable : squid_cache_keeps(cache, reply, object->size))
        glimpse.facts = &reply->facts;
    *holding = holdings_of_variant(&cache->holdings, id, glimpse.variant);
    /* Users who miss at the same time do not show that the first one's copy was evicted. */
    glimpse.says_nothing =
        !glimpse.was_held && (reply->request.reload || reply->result == RESULT_JOINED ||
                              (reply->time_ms > reply->request.time_ms &&
                               reply->request.time_ms / 1000 <= (*holding)->seen_s));
    return glimpse;
}
