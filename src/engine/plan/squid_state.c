#include "engine/plan/squid_state.h"

void squid_state_init(struct squid_state *squid, struct model *model,
                      const struct settings *settings, struct counters *counters)
{
    *squid = (struct squid_state){
        .model = model,
        .settings = settings,
        .counters = counters,
        .extra_traffic = {model, settings, counters, &squid->budget},
        .trust.counters = counters,
        .sees_hits = true,
    };
    holdings_init(&squid->holdings);
    budget_init(&squid->budget, settings);
    market_init(&squid->market, model, settings, &squid->holdings, &squid->budget);
    uplink_init(&squid->uplink, settings);
}

void squid_state_free(struct squid_state *squid)
{
    holdings_free(&squid->holdings);
}

void squid_state_report(const struct squid_state *squid)
{
    double available = budget_available(&squid->budget, squid->settings);
    counter_set(squid->counters, COUNT_CACHE_BYTES,
                (uint64_t)residency_cache_bytes(&squid->holdings.residency));
    counter_set(squid->counters, COUNT_BUDGET_BYTES, (uint64_t)fmin(fmax(available, 0), 0x1p53));
    extra_traffic_report(squid->counters);
    trust_report(&squid->trust);
    uplink_report(&squid->uplink, squid->counters);
}

static void note_unknown(struct squid_state *squid, const struct reply_event *reply)
{
    extra_traffic_note_reply(&squid->extra_traffic, NULL, reply);
    market_note_reply(&squid->market, NULL, reply);
    if (reply->result == RESULT_MISS && reply->facts.storable)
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
        .now_s = model_now_s(squid->model),
        .size = known->size,
        .variant = profiles_variant(known->vary, reply->request.headers),
        .was_held = reply->result == RESULT_HIT || reply->result == RESULT_REVALIDATED,
        .facts = facts,
    };
    struct holding *holding = holdings_of(&squid->holdings, object);
    bool expected = holding_is_fresh(holding, glimpse.variant, glimpse.now_s);
    holding->awaited = false;
    market_note_demand(&squid->market, known);
    extra_traffic_note_reply(&squid->extra_traffic,
                             holding->variant == glimpse.variant ? holding : NULL, reply);
    market_note_reply(&squid->market, expected ? holding : NULL, reply);
    /* Only a whole reply is stored. */
    if (!facts->storable || (!glimpse.was_held && (facts->status != 200 || reply->aborted)))
        glimpse.facts = NULL;
    if (glimpse.facts || !glimpse.was_held)
        holdings_note(&squid->holdings, holding, &glimpse);
    return (struct noted_reply){reply, object, glimpse.variant, expected};
}
