#include "engine/plan/squid_state.h"

#include "base/alloc.h"
#include "base/hash.h"

enum {
    VARIANTS_DIVISOR = 64 /* their share of model.memory */
};

#define RATE_MEMORY_MS 2000.0

void squid_state_init(struct squid_state *squid, struct model *model,
                      const struct settings *settings, const struct settings *given,
                      struct counters *counters)
{
    *squid = (struct squid_state){
        .model = model,
        .settings = settings,
        .given = given,
        .counters = counters,
        .extra_traffic = {model, settings, counters, &squid->budget},
        .trust.counters = counters,
        .sees_hits = true,
    };
    holdings_init(&squid->holdings, settings->model_memory / VARIANTS_DIVISOR);
    declines_init(&squid->declines);
    lifetimes_init(&squid->lifetimes);
    unusual_init(&squid->unusual);
    loans_init(&squid->loans, settings, &squid->budget, &squid->trust);
    budget_init(&squid->budget, settings);
    market_init(&squid->market, model, settings, &squid->holdings, &squid->budget);
    uplink_init(&squid->uplink, settings);
}

void squid_state_free(struct squid_state *squid)
{
    holdings_free(&squid->holdings);
    declines_free(&squid->declines);
    lifetimes_free(&squid->lifetimes);
    unusual_free(&squid->unusual);
    loans_free(&squid->loans);
    storage_free(squid->storage);
}

size_t squid_state_memory(const struct squid_state *squid)
{
    /* Holdings are made on first use, for all lower slots at once: keep their room free. */
    size_t coming = (size_t)squid->model->objects.table.end * sizeof(struct holding) / 16 * 17;
    size_t present = squid->holdings.capacity * sizeof(struct holding);
    return holdings_memory(&squid->holdings) + coming - MIN_OF(present, coming) +
           declines_memory(&squid->declines) + lifetimes_memory(&squid->lifetimes) +
           unusual_memory(&squid->unusual) + loans_memory(&squid->loans);
}

void squid_state_tick(struct squid_state *squid)
{
    int64_t now_ms = squid->model->now_ms;
    uint64_t requests = counter_get(squid->counters, COUNT_REQUESTS);
    if (squid->ticked_ms) {
        uint64_t added = requests - squid->ticked_requests;
        double interval_ms = (double)(now_ms - squid->ticked_ms);
        squid->request_rate = (squid->request_rate * RATE_MEMORY_MS + 1000 * (double)added) /
                              (RATE_MEMORY_MS + interval_ms);
        trust_fade(&squid->trust, added, now_ms - squid->ticked_ms);
    }
    squid->ticked_ms = now_ms;
    squid->ticked_requests = requests;
    loans_expire(&squid->loans, now_ms);
    strain_tick(&squid->strain, now_ms);
    experiment_tick(&squid->experiment, squid->settings, squid->counters, now_ms);
}

void squid_state_note_processor(struct squid_state *squid, const struct processor_event *event)
{
    /* Only its configuration tells how many workers share that time. */
    if (!squid->storage_is_read)
        return;
    bool can_spare_icap = squid->icap_yields && squid->sees_hits;
    double workers = storage_limits(squid->storage).workers;
    strain_note(&squid->strain,
                (struct strain_reading){event->time_ms, event->interval_ms,
                                        event->used_ms / (double)event->interval_ms / workers,
                                        can_spare_icap ? squid->request_rate / workers : 0},
                squid->settings->squid_most_busy);
}

bool squid_state_is_strained(const struct squid_state *squid)
{
    return squid->strain.holds_back ||
           (strain_may_lack_icap(&squid->strain, squid->model->now_ms) &&
            storage_limits(squid->storage).hides_range_rule);
}

enum prefetch_state squid_state_room(const struct squid_state *squid)
{
    return squid_state_is_strained(squid) ? STATE_SQUID_BUSY : uplink_state(&squid->uplink);
}

uint64_t squid_state_most_bytes(const struct squid_state *squid)
{
    if (!squid->storage)
        return STORAGE_USUAL_MOST_BYTES;
    return MAX_OF(storage_limits(squid->storage).object_bytes, squid->declines.largest_kept);
}

void squid_state_judge(struct squid_state *squid, struct span url, bool hit,
                       struct reply_facts *facts)
{
    if (!squid->storage || !facts->shareable)
        return;
    storage_judge(squid->storage, url, facts);
    uint32_t now_s = model_now_s(squid->model);
    /* Squid counts whole seconds, so a copy may be served a second past its time. */
    if (hit && facts->age_s > facts->lifetime_s + 1)
        lifetimes_note_stale_hit(&squid->lifetimes, url, facts->age_s, now_s);
    else if (hit && !facts->lifetime_s)
        lifetimes_note_stale_hit(&squid->lifetimes, url, 0, now_s);
    if (!squid->storage_is_read && !facts->strict) {
        uint32_t least_s = lifetimes_least_s(&squid->lifetimes, url, now_s);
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

struct reply_event squid_state_judge_reply(struct squid_state *squid,
                                           const struct reply_event *reply)
{
    struct reply_event judged = *reply;
    struct reply_facts *facts = &judged.facts;
    if (facts->unusual_vary &&
        facts->unusual_vary &
            (reply->request.unusual_headers |
             unusual_headers(&squid->unusual, hash_span(reply->request.url, squid->model->seed))))
        facts->vary |= VARY_OTHER;
    /* A stale copy that stands in for a failing origin says nothing of the next one. */
    if (reply->origin_failed)
        facts->age_s = 0;
    squid_state_judge(squid, reply->request.url, reply->result == RESULT_HIT, facts);
    if (squid->storage)
        judge_range(storage_limits(squid->storage), &judged);
    return judged;
}

void squid_state_charge(struct squid_state *squid, uint64_t bytes)
{
    budget_spend(&squid->budget, (double)bytes);
    uplink_settle(&squid->uplink, 0, bytes, 0);
    counter_add(squid->counters, COUNT_CHARGED_BYTES, bytes);
    counter_add(squid->counters, COUNT_CHARGED_REQUESTS, bytes > 0);
}

void squid_state_report(const struct squid_state *squid)
{
    double available = budget_available(&squid->budget, squid->settings);
    counter_set(squid->counters, COUNT_CACHE_BYTES,
                (uint64_t)residency_cache_bytes(&squid->holdings.residency));
    counter_set(squid->counters, COUNT_BUDGET_BYTES, (uint64_t)fmin(fmax(available, 0), 0x1p53));
    counter_set(squid->counters, COUNT_LENT_BYTES, (uint64_t)fmax(squid->budget.lent, 0));
    counter_set(squid->counters, COUNT_SQUID_CONF_READ, squid->storage_is_read);
    counter_set(squid->counters, COUNT_SQUID_BUSY_PERCENT, (uint64_t)(100 * squid->strain.busy));
    counter_set(squid->counters, COUNT_SQUID_ICAP_SPARED, squid->strain.spares_icap);
    extra_traffic_report(squid->counters);
    trust_report(&squid->trust);
    uplink_report(&squid->uplink, squid->counters);
}

/* Whether Squid has stored what it fetched for a user. */
static bool leaves_copy(const struct squid_state *squid, const struct reply_event *reply,
                        uint64_t size)
{
    const struct reply_facts *facts = &reply->facts;
    return facts->storable && reply_takes_all(reply) &&
           (!squid->storage_is_read || size <= squid_state_most_bytes(squid));
}

static void note_unknown(struct squid_state *squid, const struct reply_event *reply)
{
    extra_traffic_note_reply(&squid->extra_traffic, NULL, reply);
    experiment_note_reply(&squid->experiment, squid->model, NULL, reply, 0, false);
    market_note_reply(&squid->market, reply, 0);
    if (reply->result == RESULT_MISS && leaves_copy(squid, reply, reply->bytes))
        residency_note_entry(&squid->holdings.residency, reply->bytes);
}

struct noted_reply squid_state_note_reply(struct squid_state *squid, uint32_t object,
                                          const struct reply_event *reply)
{
    const struct reply_facts *facts = &reply->facts;
    const struct object *known = objects_get(&squid->model->objects, object);
    if (!known) {
        note_unknown(squid, reply);
        return (struct noted_reply){.event = reply};
    }
    struct glimpse glimpse = {
        .now_s =
            reply->request.belated ? (uint32_t)(reply->time_ms / 1000) : model_now_s(squid->model),
        .size = known->size,
        .variant = profiles_variant(known->vary, reply->request.headers),
        .was_held = reply->result == RESULT_HIT || reply->result == RESULT_REVALIDATED,
        .unmarked = known->vary && reply->result == RESULT_MISS,
        .facts = facts,
    };
    struct holding *holding = holdings_of_variant(&squid->holdings, object, glimpse.variant);
    bool expected = holding_is_fresh(holding, glimpse.variant, glimpse.now_s);
    /* Users who miss at the same time do not show that the first one's copy was evicted. */
    glimpse.says_nothing =
        !glimpse.was_held && (reply->request.reload || reply->result == RESULT_JOINED ||
                              (reply->time_ms > reply->request.time_ms &&
                               reply->request.time_ms / 1000 <= holding->seen_s));
    holding->awaited = false;
    market_note_demand(&squid->market, known);
    extra_traffic_note_reply(&squid->extra_traffic,
                             holding->variant == glimpse.variant ? holding : NULL, reply);
    double at_edge = expected ? market_at_edge(&squid->market, holding, reply) : 0;
    experiment_note_reply(&squid->experiment, squid->model, known, reply, at_edge,
                          expected && !glimpse.was_held && !glimpse.says_nothing);
    market_note_reply(&squid->market, reply, at_edge);
    if (glimpse.was_held ? !facts->storable : !leaves_copy(squid, reply, known->size))
        glimpse.facts = NULL;
    unsigned lost_uses =
        glimpse.facts || !glimpse.was_held ? holdings_note(&squid->holdings, holding, &glimpse) : 0;
    return (struct noted_reply){reply, object, glimpse.variant, expected && !glimpse.says_nothing,
                                lost_uses};
}
