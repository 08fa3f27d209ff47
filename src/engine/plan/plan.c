#include "engine/plan/plan.h"

#include "base/url.h"
#include "engine/plan/traffic.h"

void plan_init(struct plan *plan, struct model *model, const struct settings *settings,
               struct counters *counters)
{
    *plan = (struct plan){.model = model, .settings = settings, .counters = counters};
    holdings_init(&plan->holdings);
    chores_init(&plan->chores);
    hosts_init(&plan->hosts, model->seed);
    queue_init(&plan->queue);
    uplink_init(&plan->uplink, settings);
    ledger_init(&plan->ledger, model, settings, counters);
    market_init(&plan->market, model, settings, &plan->holdings, &plan->ledger.budget);
}

void plan_free(struct plan *plan)
{
    holdings_free(&plan->holdings);
    chores_free(&plan->chores);
    hosts_free(&plan->hosts);
    queue_free(&plan->queue);
    ledger_free(&plan->ledger);
}

size_t plan_memory(const struct plan *plan)
{
    return holdings_memory(&plan->holdings) + table_memory(&plan->hosts.table) +
           table_memory(&plan->queue.table) + heap_memory(&plan->queue.by_priority) +
           table_memory(&plan->chores.table) + ledger_memory(&plan->ledger);
}

void plan_report(const struct plan *plan)
{
    double available = budget_available(&plan->ledger.budget, plan->settings);
    counter_set(plan->counters, COUNT_CACHE_BYTES,
                (uint64_t)residency_cache_bytes(&plan->holdings.residency));
    traffic_report(plan->counters);
    yield_report(&plan->ledger.yield);
    counter_set(plan->counters, COUNT_QUEUED, plan->queue.table.count);
    counter_set(plan->counters, COUNT_OPEN, ledger_open_count(&plan->ledger));
    counter_set(plan->counters, COUNT_BUDGET_BYTES, (uint64_t)fmin(fmax(available, 0), 0x1p53));
}

void plan_skip(struct plan *plan, struct candidate *candidate, enum counter reason)
{
    ledger_count(&plan->ledger, candidate->offer.object, reason);
    queue_remove(&plan->queue, candidate);
}

void plan_note_request(struct plan *plan, uint32_t object, const struct request_event *request)
{
    yield_fade(&plan->ledger.yield);
    budget_earn_ask(&plan->ledger.budget, plan->settings);
    const struct object *facts = objects_get(&plan->model->objects, object);
    /* A range that passes a prefetch by stores nothing, and leaves it as useful as it was. */
    if (!request->ranged || !ledger_is_asking(&plan->ledger, object))
        ledger_note_request(&plan->ledger, object, profiles_variant(facts->vary, request->headers),
                            request->time_ms);
    if (request->ranged)
        return;
    holdings_of(&plan->holdings, object)->awaited = true;
    struct candidate *candidate = queue_find(&plan->queue, object);
    if (candidate)
        plan_skip(plan, candidate, COUNT_SKIP_REQUESTED);
}

void plan_note_reply(struct plan *plan, uint32_t object, const struct reply_event *reply)
{
    const struct reply_facts *facts = &reply->facts;
    if (reply->request.speculative || reply->result == RESULT_LOCAL)
        return;

    /* An origin that turns users away should not have to turn us away too. */
    struct url url;
    if ((facts->status == 429 || facts->status == 503) && url_parse(reply->request.url, &url))
        hosts_note_reply(&plan->hosts, hosts_key(&plan->hosts, url.host), facts,
                         plan->model->now_ms);

    const struct object *known = objects_get(&plan->model->objects, object);
    if (!known) {
        traffic_note_reply(&plan->ledger, NULL, reply);
        market_note_reply(&plan->market, NULL, reply);
        if (reply->result == RESULT_MISS && facts->storable)
            residency_note_entry(&plan->holdings.residency, reply->bytes);
        return;
    }
    struct glimpse glimpse = {
        .now_s = model_now_s(plan->model),
        .size = known->size,
        .variant = profiles_variant(known->vary, reply->request.headers),
        .was_held = reply->result == RESULT_HIT || reply->result == RESULT_REVALIDATED,
        .facts = facts,
    };
    ledger_note_reply(&plan->ledger, object, glimpse.variant, reply);
    struct holding *holding = holdings_of(&plan->holdings, object);
    holding->awaited = false;
    market_note_demand(&plan->market, known);
    traffic_note_reply(&plan->ledger, holding->variant == glimpse.variant ? holding : NULL, reply);
    market_note_reply(&plan->market,
                      holding_is_fresh(holding, glimpse.variant, glimpse.now_s) ? holding : NULL,
                      reply);
    /* Only a whole reply is stored. */
    if (!facts->storable || (!glimpse.was_held && (facts->status != 200 || reply->aborted)))
        glimpse.facts = NULL;
    if (glimpse.facts || !glimpse.was_held)
        holdings_note(&plan->holdings, holding, &glimpse);
}
