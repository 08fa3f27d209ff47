/* The part of the plan that decides which queued candidate is asked for, and when. */
#include "engine/plan/plan.h"

#include "base/alloc.h"
#include "engine/plan/guard.h"

static bool is_stale(const struct plan *plan, const struct candidate *candidate)
{
    return plan->model->now_ms - candidate->named_ms > plan->model->settings->fetch_max_wait;
}

/* Sends the candidate, skips it, or leaves it waiting. True if it was sent. */
static bool try_to_send(struct plan *plan, struct candidate *candidate, struct ask *ask)
{
    const struct model *model = plan->model;
    const struct settings *settings = model->settings;
    if (hosts_under_way(&plan->hosts, candidate->host) >= settings->fetch_per_host)
        return false;
    enum counter verdict = is_stale(plan, candidate) ? COUNT_SKIP_STALE
                           : hosts_paused(&plan->hosts, candidate->host, model->now_ms)
                               ? COUNT_SKIP_BACKOFF
                               : plan_check(plan, &candidate->offer, ask->headers);
    if (verdict != VERDICT_PASS) {
        plan_skip(plan, candidate, verdict);
        return false;
    }

    const struct object *object = objects_get(&model->objects, candidate->offer.object);
    double lacking = MAX_OF(object->size, 1) - budget_available(&plan->ledger.budget, settings);
    if (lacking > 0) {
        /* Asks under way give their reserve back if Squid has the object already. */
        if (lacking > plan->ledger.budget.reserved)
            plan_skip(plan, candidate, COUNT_SKIP_BUDGET);
        return false;
    }
    struct entry entry = {
        .object = candidate->offer.object,
        .source = (uint8_t)candidate->offer.source,
        .host = candidate->host,
        .bytes = object->size,
        .asked_ms = model->now_ms,
        .variant = profiles_variant(object->vary, ask->headers),
    };
    ask->kind = ASK_FETCH;
    ask->min_fresh_s = 0;
    if (candidate->offer.source == SOURCE_REFRESH) {
        ask->kind = ASK_REFRESH;
        /* Any copy with less than half its life left is the one that we mean to replace. */
        ask->min_fresh_s = object->lifetime_s / 2;
        entry.useful_s = holdings_of(&plan->holdings, entry.object)->until_s;
    }
    if (settings->fetch_dry_run) {
        ledger_imagine(&plan->ledger, &entry);
        plan_skip(plan, candidate, COUNT_SKIP_DRY_RUN);
        return false;
    }
    ask->ticket = ledger_open(&plan->ledger, &entry);
    ask->url = span_of(object->url);
    ask->vary = object->vary;
    ask->expected_bytes = object->size;
    ask->most_bytes = settings->fetch_max_object_size;
    hosts_begin(&plan->hosts, candidate->host, model->now_ms);
    queue_remove(&plan->queue, candidate);
    return true;
}

bool plan_next_ask(struct plan *plan, struct ask *ask)
{
    if (plan->model->now_ms < plan->unreachable_until_ms)
        return false;
    if (chores_next_ask(&plan->chores, plan->model, ask))
        return true;
    if (plan->ledger.flights.count >= plan->model->settings->fetch_concurrency)
        return false;
    for (struct candidate *next = queue_next(&plan->queue, NULL); next;) {
        struct candidate *candidate = next;
        next = queue_next(&plan->queue, candidate);
        if (try_to_send(plan, candidate, ask))
            return true;
    }
    return false;
}

void plan_tick(struct plan *plan)
{
    ledger_expire(&plan->ledger);
    for (struct candidate *next = queue_next(&plan->queue, NULL); next;) {
        struct candidate *candidate = next;
        next = queue_next(&plan->queue, candidate);
        if (is_stale(plan, candidate))
            plan_skip(plan, candidate, COUNT_SKIP_STALE);
    }
}
