/* The part of the plan that decides which offers are queued. */
#include "engine/plan/plan.h"

#include "engine/plan/guard.h"

enum {
    AWAITED_S = 10, /* how long a user's own fetch is taken to be under way */
};

enum counter plan_check(struct plan *plan, const struct offer *offer,
                        struct span headers[VARY_HEADER_COUNT])
{
    const struct model *model = plan->model;
    const struct object *object = objects_get(&model->objects, offer->object);
    enum counter verdict =
        object ? guard_check_offer(model, object, offer->source) : COUNT_SKIP_UNKNOWN;
    if (verdict != VERDICT_PASS)
        return verdict;
    if (!profiles_select(&model->profiles, object->vary, offer->profile, object->profile, headers))
        return COUNT_SKIP_VARY;

    uint32_t now_s = model_now_s(model);
    const struct holding *holding = holdings_of(&plan->holdings, offer->object);
    if (holding->state == HOLDING_FAILED && now_s < holding->until_s)
        return COUNT_SKIP_FAILED;
    if (holding->awaited && now_s - object->requested_s < (plan->ledger.sees_hits ? AWAITED_S : 1))
        return COUNT_SKIP_REQUESTED;
    if (offer->source != SOURCE_REFRESH && !plan_is_thrifty(plan) &&
        !holding_in_doubt(&plan->holdings, holding) &&
        holding_is_fresh(holding, profiles_variant(object->vary, headers), now_s) &&
        (now_s - holding->seen_s) * 1000LL < plan->settings->fetch_recheck_after)
        return COUNT_SKIP_HELD;
    return ledger_is_asking(&plan->ledger, offer->object) ? COUNT_SKIP_DUPLICATE : VERDICT_PASS;
}

bool plan_wants(struct plan *plan, uint32_t id)
{
    const struct object *object = objects_get(&plan->model->objects, id);
    return object && !(object->flags & OBJECT_ERROR) &&
           !market_is_safe(&plan->market, object, holdings_of(&plan->holdings, id));
}

enum counter plan_buy(struct plan *plan, enum ask_kind kind, struct offer *offer, uint16_t variant)
{
    const struct object *object = objects_get(&plan->model->objects, offer->object);
    double trust = yield_trust(&plan->ledger.yield, offer->source);
    /* The others are for no visit in particular. */
    double odds = kind == ASK_FETCH ? offer->odds : 0;
    struct appraisal appraisal =
        market_appraise(&plan->market, kind, odds * trust, object,
                        holdings_of(&plan->holdings, offer->object), variant);
    /* A loan itself drives up the price of bytes, which must not stop the run that took it. And a
     * price that is set for one hit does not fit a file that serves many ranges. */
    bool exempt = (offer->on_credit || offer->source == SOURCE_FILL) && appraisal.held <= 0.5;
    if (appraisal.profit <= 0 && !exempt)
        return appraisal.held > 0.5 && kind != ASK_REFRESH ? COUNT_SKIP_HELD
                                                           : COUNT_SKIP_UNPROFITABLE;
    if (kind != ASK_TOUCH && trust < YIELD_LEAST_TRUST)
        return COUNT_SKIP_THROTTLED;
    if (!budget_take_ask(&plan->ledger.budget))
        return COUNT_SKIP_NO_ASKS;
    plan->market.balance -= appraisal.displaced;
    if (kind == ASK_REFRESH)
        offer->odds = (float)appraisal.used;
    return VERDICT_PASS;
}

/* Queues an offer for an object that is not queued yet. */
static enum counter admit(struct plan *plan, struct offer offer)
{
    const struct model *model = plan->model;
    struct span headers[VARY_HEADER_COUNT];
    struct url url;
    enum counter verdict = plan_check(plan, &offer, headers);
    if (verdict != VERDICT_PASS)
        return verdict;
    const struct object *object = objects_get(&model->objects, offer.object);
    if (plan_is_thrifty(plan))
        verdict = plan_buy(plan, offer.source == SOURCE_REFRESH ? ASK_REFRESH : ASK_FETCH, &offer,
                           profiles_variant(object->vary, headers));
    if (verdict != VERDICT_PASS)
        return verdict;
    struct url_text text;
    /* Parsing the URL costs more than all the rest, so it comes last; the ask is given back. */
    if ((verdict = guard_check_url(model, objects_url(&model->objects, object, &text), &url)) !=
        VERDICT_PASS) {
        plan->ledger.budget.asks += plan_is_thrifty(plan);
        return verdict;
    }
    if (plan->queue.table.count >= plan->settings->fetch_queue) {
        struct candidate *weakest = queue_weakest(&plan->queue);
        if (weakest->priority > offer.odds)
            return COUNT_SKIP_QUEUE_FULL;
        plan_skip(plan, weakest, COUNT_SKIP_QUEUE_FULL);
    }
    struct candidate *candidate = queue_add(&plan->queue, offer.object);
    candidate->offer = offer;
    candidate->host = hosts_key(&plan->hosts, url.host);
    candidate->named_ms = model->now_ms;
    queue_rank(&plan->queue, candidate, offer.odds, object->size);
    return VERDICT_PASS;
}

enum counter plan_offer(struct plan *plan, const struct offer *offer)
{
    struct candidate *queued = queue_find(&plan->queue, offer->object);
    enum counter verdict = queued         ? COUNT_SKIP_DUPLICATE
                           : plan->paused ? COUNT_SKIP_PAUSED
                                          : admit(plan, *offer);
    if (queued) {
        queued->named_ms = plan->model->now_ms;
        queued->offer.on_credit |= offer->on_credit;
        queue_rank(&plan->queue, queued, queued->priority + offer->odds, queued->bytes);
    }
    counter_add(plan->counters, COUNT_PREDICTED, 1);
    if (verdict != VERDICT_PASS)
        ledger_count(&plan->ledger, offer->object, verdict);
    return verdict;
}
