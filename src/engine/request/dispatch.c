/* Decides whose turn it is, hands out the asks, and takes their answers. */
#include "engine/request/requests.h"

#include "base/alloc.h"
#include "engine/request/asks.h"
#include "engine/request/life.h"

enum {
    PRIORITY_MOST_WAITING = 16, /* that one ask looks past, so that its cost is bounded */
    UNREACHABLE_MS = 1000,      /* before Squid is tried again: a restart takes seconds */
};

/* The head of the merged list of all groups. */
static bool send_by_priority(struct requests *all, struct ask *ask)
{
    struct heap *heap = &all->queue.by_priority;
    struct request *waiting[PRIORITY_MOST_WAITING];
    size_t count = 0;
    bool sent = false;
    while (!sent && count < COUNT_OF(waiting) && heap->count) {
        struct request *best = table_at(&all->ledger.table, heap_pop(heap));
        enum verdict verdict = life_take_turn(all, best, ask);
        sent = verdict == VERDICT_PASS;
        if (verdict_info(verdict).waits)
            waiting[count++] = best;
    }
    while (count--)
        queue_rank(&all->queue, waiting[count]);
    counter_add(all->counters, COUNT_UPLINK_BY_PRIORITY, sent);
    return sent;
}

static bool send_by_arrival(struct requests *all, struct ask *ask)
{
    struct queue *queue = &all->queue;
    for (struct request *next = queue->untried; next;) {
        struct request *request = next;
        next = NEXT_REQUEST(request);
        enum verdict verdict = life_take_turn(all, request, ask);
        if (verdict == VERDICT_PASS)
            return true;
        /* Only an answer ends these waits, and that moves the bookmark back. */
        if ((verdict == VERDICT_HOST_BUSY || verdict == VERDICT_ADVICE_PENDING ||
             verdict == VERDICT_COMPARISON) &&
            queue->untried == request)
            queue->untried = next;
    }
    return false;
}

/* It may have room on the uplink when no other has: see is_uplink_taken(). */
static bool send_awaited(struct requests *all, struct ask *ask)
{
    struct request *request =
        ledger_find(&all->ledger, KIND_PREFETCH, REQUEST_QUEUED, all->queue.awaited);
    return request &&
           gate_apply(&(struct check){.all = all, .request = request}, AT_TURN, VERDICT_PASS) ==
               VERDICT_PASS &&
           life_take_turn(all, request, ask) == VERDICT_PASS;
}

static bool send_prefetch(struct requests *all, struct ask *ask)
{
    struct queue *queue = &all->queue;
    if (!queue->by_arrival.count)
        return false;
    if (queue->awaited && send_awaited(all, ask))
        return true;
    enum verdict verdict = gate_turn(all, KIND_PREFETCH);
    /* An idle link's pace is a short wait, and worth it to fetch what proves absent. */
    while (verdict == VERDICT_UPLINK && uplink_state(all->uplink) != STATE_PACED &&
           queue->unweighed) {
        struct request *request = queue->unweighed;
        queue->unweighed = NEXT_REQUEST(request);
        life_touch_instead(all, request);
    }
    if (verdict != VERDICT_PASS || !queue->untried)
        return false;
    bool by_priority = all->settings->link_order == ORDER_AUTO
                           ? !uplink_fits(all->uplink, queue->bytes, queue->by_arrival.count)
                           : all->settings->link_order == ORDER_PRIORITY;
    /* If the head of the list is all for busy hosts, the link is still put to use. */
    return (by_priority && send_by_priority(all, ask)) || send_by_arrival(all, ask);
}

/* Those that have passed the gate already, and those that need no uplink. */
static bool send_other(struct requests *all, struct ask *ask)
{
    struct request *request = FIRST_REQUEST(&all->asks);
    if (request) {
        ledger_move(request, NULL);
        *ask = (struct ask){.ticket = request->ticket, .kind = ASK_GIVE_UP, .url = SPAN("")};
        if (request->read)
            *ask = asks_spell(
                &(struct check){.all = all, .request = request, .url = request->read->url.data},
                request);
        return true;
    }
    while ((request = FIRST_REQUEST(&all->local)) && gate_turn(all, request->kind) == VERDICT_PASS)
        if (life_take_turn(all, request, ask) == VERDICT_PASS)
            return true;
    return false;
}

/* A prefetch that cannot be sent may have become a touch, or have asked for advice. */
bool requests_next_ask(struct requests *all, struct ask *ask)
{
    return send_other(all, ask) || send_prefetch(all, ask) || send_other(all, ask);
}

bool requests_next_read(struct requests *all, struct read_ask *ask)
{
    struct request *request = FIRST_REQUEST(&all->reads);
    if (!request)
        return false;
    ledger_move(request, NULL);
    *ask = asks_spell_read(all, request);
    counter_add(all->counters, COUNT_SQUID_REQUESTS, request->kind != KIND_READ_BODY);
    return true;
}

bool requests_extend(struct requests *all, uint32_t ticket, uint64_t bytes)
{
    struct request *request = table_at(&all->ledger.table, ticket);
    return account_extend(all->account, &request->charge, &request->offer, bytes, request->size);
}

struct noted_answer requests_answer(struct requests *all, uint32_t ticket, struct answer *answer)
{
    struct request *request = table_at(&all->ledger.table, ticket);
    struct noted_answer noted = {answer, request_ask_kind(request), request->offer};
    const struct object *known = objects_get(&all->model->objects, request->offer.object);
    struct url_text room;
    if (known && all->cache->storage)
        squid_cache_judge(all->cache, span_of(objects_url(&all->model->objects, known, &room)),
                          answer->kind == ANSWER_HELD, &answer->facts);
    life_answer(all, request, answer);
    /* The long-term Squid may be down while the front one works. */
    if (answer->kind == ANSWER_UNREACHABLE && !ask_traits(noted.kind).long_term)
        all->unreachable_until_ms = all->model->now_ms + UNREACHABLE_MS;
    return noted;
}

struct read_ask *requests_answer_read(struct requests *all, uint32_t ticket,
                                      const struct read_answer *answer, enum source *source)
{
    static const enum counter counters[] = {
        [READ_DONE] = COUNT_READ_DONE,           [READ_ABSENT] = COUNT_READ_ABSENT,
        [READ_TOO_LARGE] = COUNT_READ_TOO_LARGE, [READ_TOO_DEEP] = COUNT_READ_TOO_DEEP,
        [READ_MALFORMED] = COUNT_READ_MALFORMED,
    };
    struct request *request = table_at(&all->ledger.table, ticket);
    bool is_check = request->kind == KIND_READ_ORIGIN && request->offer.source != SOURCE_MANUAL;
    counter_add(all->counters, counters[answer->result], 1);
    counter_add(all->counters, COUNT_INDEX_CHECKS, is_check);
    counter_add(all->counters, COUNT_INDEX_BYTES, is_check ? answer->upstream_bytes : 0);
    *source = request->offer.source;
    return life_answer_read(all, request, answer);
}

int64_t requests_due_ms(struct requests *all)
{
    if (all->model->now_ms < all->unreachable_until_ms)
        return all->unreachable_until_ms;
    return all->queue.by_arrival.count && gate_turn(all, KIND_PREFETCH) == VERDICT_UPLINK
               ? uplink_due_ms(all->uplink)
               : INT64_MAX;
}

enum prefetch_state requests_waiting_state(const struct requests *all, enum verdict verdict)
{
    return verdict == VERDICT_UPLINK ? uplink_state(all->uplink) : verdict_info(verdict).state;
}

enum prefetch_state requests_state(struct requests *all)
{
    const struct uplink *uplink = all->uplink;
    enum verdict verdict = gate_turn(all, KIND_PREFETCH);
    if (verdict != VERDICT_RESUME && all->settings->fetch_dry_run)
        return STATE_DRY_RUN;
    if (verdict != VERDICT_PASS)
        return requests_waiting_state(all, verdict);
    if (all->ledger.counts[LANE_FETCH][REQUEST_SENT])
        return STATE_ACTIVE;
    if (uplink->caps.refused || caps_bytes_left(&uplink->caps, all->settings) <= 0)
        return STATE_DAILY_CAP;
    if (budget_available(&all->account->budget, all->settings) <= 0)
        return STATE_BUDGET;
    return uplink->unreadable ? STATE_FALLBACK : STATE_READY;
}
