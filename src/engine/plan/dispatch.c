/* The part of the plan that decides which queued candidate is asked for, and when. */
#include "engine/plan/plan.h"

#include "base/alloc.h"
#include "engine/plan/guard.h"
#include "engine/plan/traffic.h"

enum {
    SURPRISE_FACTOR = 4,
    SURPRISE_BYTES = 64 * 1024,
    PRIORITY_MOST_WAITING = 16 /* at the head of the list, that one ask looks past */
};

#define PROBABLY_HELD 0.5F

/* What became of a candidate when its turn came. */
enum turn {
    TURN_SENT,
    TURN_SKIPPED,
    TURN_AWAITS_HOST,
    TURN_AWAITS_BYTES, /* reserved by asks under way, and given back if Squid has the object */
};

static bool is_stale(const struct plan *plan, const struct candidate *candidate)
{
    return plan->model->now_ms - candidate->named_ms > plan->settings->fetch_max_wait;
}

/* A touch needs no upstream byte, and raises the object's rank under GDSF and LFUDA as the fetch
 * would have. True if the candidate has become one. */
static bool touch_instead(struct plan *plan, struct candidate *candidate)
{
    const struct model *model = plan->model;
    const struct offer *offer = &candidate->offer;
    struct span headers[VARY_HEADER_COUNT];
    if (offer->source == SOURCE_REFRESH || plan->settings->fetch_dry_run ||
        plan_check(plan, offer, headers) != VERDICT_PASS)
        return false;
    const struct object *object = objects_get(&model->objects, offer->object);
    float odds =
        holdings_odds(&plan->holdings, holdings_of(&plan->holdings, offer->object), object->size,
                      profiles_variant(object->vary, headers), model_now_s(model));
    if (odds <= PROBABLY_HELD ||
        !chores_add(&plan->chores, ASK_TOUCH, offer->object, offer->profile))
        return false;
    plan_skip(plan, candidate, COUNT_SKIP_TOUCHED);
    return true;
}

static enum turn skip(struct plan *plan, struct candidate *candidate, enum counter reason)
{
    plan_skip(plan, candidate, reason);
    return TURN_SKIPPED;
}

/* The size of a guessed object is a guess too, and one huge surprise would leave the budget in
 * debt for hours. */
static uint64_t most_bytes(const struct plan *plan, const struct object *object)
{
    const struct settings *settings = plan->settings;
    double most = (double)settings->fetch_max_object_size;
    if (!(object->flags & OBJECT_KNOWN))
        most =
            fmin(most, (double)SURPRISE_FACTOR * object->size +
                           fmax(budget_available(&plan->ledger.budget, settings), SURPRISE_BYTES));
    return (uint64_t)most;
}

static enum turn take_turn(struct plan *plan, struct candidate *candidate, struct ask *ask)
{
    const struct model *model = plan->model;
    const struct settings *settings = plan->settings;
    if (hosts_under_way(&plan->hosts, candidate->host) >= settings->fetch_per_host)
        return TURN_AWAITS_HOST;
    enum counter verdict = is_stale(plan, candidate) ? COUNT_SKIP_STALE
                           : hosts_paused(&plan->hosts, candidate->host, model->now_ms)
                               ? COUNT_SKIP_BACKOFF
                               : plan_check(plan, &candidate->offer, ask->headers);
    if (verdict != VERDICT_PASS)
        return skip(plan, candidate, verdict);

    const struct object *object = objects_get(&model->objects, candidate->offer.object);
    struct caps *caps = &plan->uplink.caps;
    double over_cap = MAX_OF(object->size, 1) - caps_bytes_left(caps, settings);
    if (over_cap > (double)caps->reserved_bytes) {
        caps->refused = true;
        return touch_instead(plan, candidate) ? TURN_SKIPPED
                                              : skip(plan, candidate, COUNT_SKIP_DAILY_CAP);
    }
    double lacking = MAX_OF(object->size, 1) - budget_available(&plan->ledger.budget, settings);
    if (candidate->offer.on_credit)
        lacking -= plan->ledger.budget.credit;
    if (lacking > plan->ledger.budget.reserved)
        return plan_is_thrifty(plan) && touch_instead(plan, candidate)
                   ? TURN_SKIPPED
                   : skip(plan, candidate, COUNT_SKIP_BUDGET);
    if (lacking > 0 || over_cap > 0)
        return TURN_AWAITS_BYTES;

    struct entry entry = {
        .object = candidate->offer.object,
        .source = (uint8_t)candidate->offer.source,
        .odds = candidate->offer.odds,
        .run = candidate->offer.run,
        .profile = candidate->offer.profile,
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
        return skip(plan, candidate, COUNT_SKIP_DRY_RUN);
    }
    const char *url = objects_url(&model->objects, object, &plan->url);
    enum consent consent = plan_consent(plan, url);
    if (consent != CONSENT_GIVEN)
        return consent == CONSENT_PENDING ? TURN_AWAITS_HOST
                                          : skip(plan, candidate, plan_consent_reason(consent));
    ask->ticket = ledger_open(&plan->ledger, &entry);
    ask->url = span_of(url);
    ask->vary = object->vary;
    ask->expected_bytes = object->size;
    ask->most_bytes = most_bytes(plan, object);
    hosts_begin(&plan->hosts, candidate->host, model->now_ms);
    uplink_reserve(&plan->uplink, entry.bytes);
    queue_remove(&plan->queue, candidate);
    return TURN_SENT;
}

/* The head of the merged list of all groups. */
static bool send_by_priority(struct plan *plan, struct ask *ask)
{
    struct candidate *waiting[PRIORITY_MOST_WAITING];
    size_t count = 0;
    enum turn turn = TURN_SKIPPED;
    for (struct candidate *best;
         turn != TURN_SENT && count < COUNT_OF(waiting) && (best = queue_pop_best(&plan->queue));) {
        turn = take_turn(plan, best, ask);
        if (turn == TURN_AWAITS_HOST || turn == TURN_AWAITS_BYTES)
            waiting[count++] = best;
    }
    while (count--)
        queue_rank(&plan->queue, waiting[count], waiting[count]->priority, waiting[count]->bytes);
    counter_add(plan->counters, COUNT_LINK_BY_PRIORITY, turn == TURN_SENT);
    return turn == TURN_SENT;
}

static bool send_by_arrival(struct plan *plan, struct ask *ask)
{
    struct queue *queue = &plan->queue;
    for (struct candidate *next = queue->untried; next;) {
        struct candidate *candidate = next;
        next = queue_next(queue, candidate);
        enum turn turn = take_turn(plan, candidate, ask);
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
    enum prefetch_state state = uplink_state(&plan->uplink);
    if (state != STATE_ACTIVE) {
        /* An idle link's pace is a short wait, and worth it to fetch what proves absent. */
        while (state != STATE_PACED && queue->unweighed && chores_have_room(&plan->chores)) {
            struct candidate *candidate = queue->unweighed;
            queue->unweighed = queue_next(queue, candidate);
            touch_instead(plan, candidate);
        }
        return false;
    }
    if (!queue->untried || plan->ledger.flights.count >= settings->fetch_concurrency)
        return false;
    bool by_priority = settings->link_order == ORDER_AUTO
                           ? !uplink_fits(&plan->uplink, queue->bytes, queue->table.count)
                           : settings->link_order == ORDER_PRIORITY;
    /* If the head of the list is all for busy hosts, the link is still put to use. */
    return (by_priority && send_by_priority(plan, ask)) || send_by_arrival(plan, ask);
}

bool plan_next_ask(struct plan *plan, struct ask *ask)
{
    if (plan->paused || plan->model->now_ms < plan->unreachable_until_ms)
        return false;
    /* Chores come first, and a candidate that cannot be sent may have become one. */
    return chores_next_ask(&plan->chores, plan->model, ask) || send_next(plan, ask) ||
           chores_next_ask(&plan->chores, plan->model, ask);
}

int64_t plan_due_ms(const struct plan *plan)
{
    if (plan->model->now_ms < plan->unreachable_until_ms)
        return plan->unreachable_until_ms;
    return plan->queue.table.count && !plan->paused ? uplink_due_ms(&plan->uplink) : INT64_MAX;
}

enum prefetch_state plan_state(const struct plan *plan)
{
    const struct settings *settings = plan->settings;
    const struct uplink *uplink = &plan->uplink;
    if (plan->paused)
        return STATE_PAUSED;
    if (settings->fetch_dry_run)
        return STATE_DRY_RUN;
    if (plan->model->now_ms < plan->unreachable_until_ms)
        return STATE_UNREACHABLE;
    enum prefetch_state state = uplink_state(uplink);
    if (state != STATE_ACTIVE)
        return state;
    if (plan->ledger.flights.count)
        return STATE_ACTIVE;
    if (uplink->caps.refused || caps_bytes_left(&uplink->caps, settings) <= 0)
        return STATE_DAILY_CAP;
    if (budget_available(&plan->ledger.budget, settings) <= 0)
        return STATE_BUDGET;
    return uplink->unreadable ? STATE_FALLBACK : STATE_READY;
}

void plan_time_reply(struct plan *plan, const struct reply_event *reply)
{
    struct url url;
    if (plan->uplink.metered && reply->result == RESULT_MISS && reply->request.is_get &&
        !reply->aborted && reply->facts.status < 500 && url_parse(reply->request.url, &url))
        congestion_note_miss(&plan->uplink.congestion, hosts_key(&plan->hosts, url.host),
                             reply->bytes, reply->time_ms - reply->request.time_ms);
}

void plan_time_answer(struct plan *plan, uint32_t ticket, const struct answer *answer)
{
    if (ticket & CHORE_TICKET)
        return;
    const struct entry *entry = table_at(&plan->ledger.flights, ticket);
    uint64_t spent = answer->kind == ANSWER_REVALIDATED ? ROUND_TRIP_BYTES
                     : answer->kind == ANSWER_FETCHED || answer->kind == ANSWER_BROKEN
                         ? answer->bytes
                         : 0;
    uplink_settle(&plan->uplink, entry->bytes, spent, plan->model->now_ms - entry->asked_ms);
    queue_rewind(&plan->queue);
}

void plan_reconfigure(struct plan *plan)
{
    const struct objects *objects = &plan->model->objects;
    plan->uplink.caps.opens_ms = 0;
    plan->uplink.caps.refused = false;
    for (struct candidate *next = queue_next(&plan->queue, NULL); next;) {
        struct candidate *candidate = next;
        next = queue_next(&plan->queue, candidate);
        const struct object *object = objects_get(objects, candidate->offer.object);
        struct url_text text;
        struct url url;
        enum counter verdict =
            object ? guard_check_url(plan->model, objects_url(objects, object, &text), &url)
                   : COUNT_SKIP_UNKNOWN;
        if (verdict != VERDICT_PASS)
            plan_skip(plan, candidate, verdict);
    }
    queue_rewind(&plan->queue);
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
