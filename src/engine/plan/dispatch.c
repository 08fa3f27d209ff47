/* The part of the plan that decides whose turn it is, and when. */
#include "engine/plan/plan.h"

#include "base/alloc.h"
#include "engine/plan/limits.h"
#include "engine/plan/prefetch.h"

enum {
    PRIORITY_MOST_WAITING = 16 /* at the head of the list, that one ask looks past */
};

/* The head of the merged list of all groups. */
static bool send_by_priority(struct plan *plan, struct ask *ask)
{
    struct candidate *waiting[PRIORITY_MOST_WAITING];
    size_t count = 0;
    enum turn turn = TURN_SKIPPED;
    for (struct candidate *best;
         turn != TURN_SENT && count < COUNT_OF(waiting) && (best = queue_pop_best(&plan->queue));) {
        turn = prefetch_take_turn(plan, best, ask);
        if (turn == TURN_AWAITS_HOST || turn == TURN_AWAITS_BYTES)
            waiting[count++] = best;
    }
    while (count--)
        queue_rank(&plan->queue, waiting[count], waiting[count]->priority, waiting[count]->bytes);
    counter_add(plan->squid->counters, COUNT_UPLINK_BY_PRIORITY, turn == TURN_SENT);
    return turn == TURN_SENT;
}

static bool send_by_arrival(struct plan *plan, struct ask *ask)
{
    struct queue *queue = &plan->queue;
    for (struct candidate *next = queue->untried; next;) {
        struct candidate *candidate = next;
        next = queue_next(queue, candidate);
        enum turn turn = prefetch_take_turn(plan, candidate, ask);
        if (turn == TURN_SENT)
            return true;
        /* Only an answer or a consent frees a host, and that moves the bookmark back. */
        if (turn == TURN_AWAITS_HOST && queue->untried == candidate)
            queue->untried = next;
    }
    return false;
}

static bool send_next(struct plan *plan, struct ask *ask)
{
    const struct settings *settings = plan->settings;
    struct queue *queue = &plan->queue;
    enum prefetch_state state = uplink_state(&plan->squid->uplink);
    if (state != STATE_ACTIVE) {
        /* An idle link's pace is a short wait, and worth it to fetch what proves absent. */
        while (state != STATE_PACED && queue->unweighed &&
               local_asks_have_room(&plan->local_asks)) {
            struct candidate *candidate = queue->unweighed;
            queue->unweighed = queue_next(queue, candidate);
            prefetch_touch_instead(plan, candidate);
        }
        return false;
    }
    if (!queue->untried || !limits_allow(plan, queue->burst_count > 0))
        return false;
    bool by_priority = settings->link_order == ORDER_AUTO
                           ? !uplink_fits(&plan->squid->uplink, queue->bytes, queue->table.count)
                           : settings->link_order == ORDER_PRIORITY;
    /* If the head of the list is all for busy hosts, the link is still put to use. */
    return (by_priority && send_by_priority(plan, ask)) || send_by_arrival(plan, ask);
}

bool plan_next_ask(struct plan *plan, struct ask *ask)
{
    if (plan->overtaken.count) {
        *ask = (struct ask){.ticket = heap_pop(&plan->overtaken), .kind = ASK_GIVE_UP};
        return true;
    }
    if (plan->squid->paused || squid_state_is_strained(plan->squid) ||
        plan->model->now_ms < plan->unreachable_until_ms)
        return false;
    /* Local asks come first, and a candidate that cannot be sent may have become one. */
    return local_asks_next_ask(&plan->local_asks, plan->model, ask) || send_next(plan, ask) ||
           local_asks_next_ask(&plan->local_asks, plan->model, ask);
}

int64_t plan_due_ms(const struct plan *plan)
{
    if (plan->model->now_ms < plan->unreachable_until_ms)
        return plan->unreachable_until_ms;
    return plan->queue.table.count && !plan->squid->paused && !squid_state_is_strained(plan->squid)
               ? uplink_due_ms(&plan->squid->uplink)
               : INT64_MAX;
}

enum prefetch_state plan_state(const struct plan *plan)
{
    const struct settings *settings = plan->settings;
    const struct uplink *uplink = &plan->squid->uplink;
    if (plan->squid->paused)
        return STATE_PAUSED;
    if (settings->fetch_dry_run)
        return STATE_DRY_RUN;
    if (plan->model->now_ms < plan->unreachable_until_ms)
        return STATE_UNREACHABLE;
    enum prefetch_state state = squid_state_room(plan->squid);
    if (state != STATE_ACTIVE)
        return state;
    if (plan->ledger.sent.count)
        return STATE_ACTIVE;
    if (uplink->caps.refused || caps_bytes_left(&uplink->caps, settings) <= 0)
        return STATE_DAILY_CAP;
    if (budget_available(&plan->squid->budget, settings) <= 0)
        return STATE_BUDGET;
    return uplink->unreadable ? STATE_FALLBACK : STATE_READY;
}
