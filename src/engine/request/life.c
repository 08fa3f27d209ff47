/* The life of every request to Squid. The gate is asked when it is offered, and again when it is
 * sent. Only a fetch that leaves a copy in Squid goes on past its answer. Every way out of a
 * fetch's life is counted, and only once.
 *
 *   offered ---> queued ---> sent ---> landed ---> used
 *      |           |          |          |
 *      +> skipped <+     held, failed   late, unused
 */
#include "engine/request/life.h"

#include "base/alloc.h"
#include "engine/request/answers.h"
#include "engine/request/asks.h"
#include "engine/request/limits.h"
#include "engine/request/standing.h"

#include <stdlib.h>

enum {
    LONGEST_WAIT_MS = 24 * 3600 * 1000, /* for a user: daily habits have come round by then */
    /* How long a reply may take, after a user's request, before we stop waiting for it. Without
     * the feed only a miss is reported, as soon as its headers are in. */
    REPLY_WAIT_MS = 600 * 1000,
    MISS_WAIT_MS = 5 * 1000,
    ROUNDING_MS = 2,     /* of a start that is worked out from Squid's duration */
    ADVICE_BYTES = 1024, /* mostly a 404 */
};

static void send_preliminaries(struct requests *all, const struct check *check,
                               enum verdict verdict);
static void land(struct requests *all, struct request *request, int64_t closes_ms);
static void end(struct requests *all, struct request *request, uint64_t spared, int64_t waited_ms);

/* Counts a fetch's skip, ask or outcome, and notes it as the latest decision on its object. */
static void count(struct requests *all, const struct request *request, enum counter counter)
{
    if (!(request->kind & KINDS_FETCH))
        return;
    counter_add(all->counters, counter, 1);
    ledger_note_decision(&all->ledger,
                         (struct decision){.object = request->offer.object,
                                           .time_s = model_now_s(all->model),
                                           .counter = (uint16_t)counter,
                                           .source = (uint16_t)request->offer.source});
}

static void set_deadline(struct requests *all, const struct request *request, int64_t time_ms)
{
    heap_set(&all->ledger.by_deadline, request->ticket, time_ms);
}

static void leave_queue(struct requests *all, struct request *request)
{
    if (request->state == REQUEST_QUEUED && request->kind & KINDS_PREDICTED)
        queue_remove(&all->queue, request);
}

static void skip(struct requests *all, struct request *request, enum counter reason)
{
    account_cancel(all->account, &request->charge);
    count(all, request, reason);
    leave_queue(all, request);
    ledger_remove(&all->ledger, request);
}

/* Offered. */

static void buy(const struct check *check)
{
    struct request *request = check->request;
    if (gate_takes_ask(check))
        account_buy(check->all->account, &request->charge, check->has_quote ? &check->quote : NULL);
    if (check->has_quote)
        request->offer.odds = check->quote.odds;
}

static void enqueue(struct requests *all, const struct check *check)
{
    struct request *offered = check->request;
    buy(check);
    if (offered->kind & KINDS_LOCAL) {
        /* A touch that is there already stands for the first of those that restore a copy. */
        struct request *request =
            ledger_find(&all->ledger, offered->kind, REQUEST_QUEUED, offered->subject);
        if (request)
            request->repeats = offered->repeats;
        else
            ledger_move(ledger_add(&all->ledger, offered, REQUEST_QUEUED), &all->local);
        return;
    }
    if (all->queue.by_arrival.count >= all->settings->fetch_queue)
        skip(all, queue_weakest(&all->queue), COUNT_SKIP_QUEUE_FULL);
    struct request *request = ledger_add(&all->ledger, offered, REQUEST_QUEUED);
    request->since_ms = all->model->now_ms;
    request->priority = request->offer.odds;
    request->size = check->object->size;
    request->bursts = source_has(request->offer.source, TRAIT_BURSTS);
    queue_add(&all->queue, request);
    set_deadline(all, request, gate_stale_ms(all, request));
}

/* A prefetch that is offered again belongs to whichever source is surest of it. */
static void renew(struct requests *all, struct request *request, const struct request *offered)
{
    const struct offer *offer = &offered->offer;
    if (offer->odds > request->offer.odds && source_has(offer->source, TRAIT_BORROWS)) {
        request->offer = *offer;
        request->kind = offered->kind;
    }
    if (source_has(offer->source, TRAIT_BURSTS) && !request->bursts) {
        request->bursts = true;
        all->queue.burst_count++;
        queue_rewind(&all->queue);
    }
    request->since_ms = all->model->now_ms;
    request->priority += offer->odds;
    queue_rank(&all->queue, request);
    set_deadline(all, request, gate_stale_ms(all, request));
}

enum verdict life_offer(struct requests *all, struct request *offered)
{
    const struct object *object = objects_get(&all->model->objects, offered->offer.object);
    bool predicted = offered->kind & KINDS_PREDICTED;
    offered->subject = object ? object->key : 0;
    struct request *queued =
        predicted ? ledger_find(&all->ledger, offered->kind, REQUEST_QUEUED, offered->subject)
                  : NULL;
    struct check check = {.all = all, .request = offered};
    enum verdict verdict = queued ? VERDICT_DUPLICATE : gate_apply(&check, AT_OFFER, VERDICT_PASS);
    counter_add(all->counters, COUNT_PREDICTED, predicted);
    if (offered->offer.front_bytes)
        all->queue.awaited = offered->subject;
    if (queued)
        renew(all, queued, offered);
    if (verdict == VERDICT_PASS)
        enqueue(all, &check);
    else
        count(all, offered, verdict_info(verdict).counter);
    return verdict;
}

/* Queued, until it is skipped or sent. dispatch.c says whose turn it is. */

void life_skip_run(struct requests *all, uint32_t run, enum counter reason)
{
    for (struct request *next = FIRST_REQUEST(&all->queue.by_arrival); run && next;) {
        struct request *request = next;
        next = NEXT_REQUEST(request);
        if (request->offer.run == run)
            skip(all, request, reason);
    }
}

/* A touch needs no upstream byte, and raises the object's rank under GDSF and LFUDA as the fetch
 * would have. It takes over the fetch's ask. */
bool life_touch_instead(struct requests *all, struct request *request)
{
    struct request touch = {
        .kind = KIND_STAND_IN, .offer = request->offer, .charge.has_ask = request->charge.has_ask};
    if (request->kind != KIND_PREFETCH || life_offer(all, &touch) != VERDICT_PASS)
        return false;
    request->charge.has_ask = false;
    skip(all, request, COUNT_SKIP_TOUCHED);
    return true;
}

/* A package that has gone stale still spares its user the body. */
static int64_t wait_end_ms(const struct requests *all, const struct request *request,
                           int64_t stale_ms)
{
    return request_is_patient(request) ? all->model->now_ms + PATIENT_WAIT_MS
                                       : MIN_OF(stale_ms, all->model->now_ms + LONGEST_WAIT_MS);
}

/* Follows what a dry run would have fetched, as if it had landed at once, until it would have
 * expired or been evicted. */
static void imagine(struct requests *all, const struct check *check)
{
    struct request *request = check->request;
    const struct object *object = check->object;
    int64_t lifetime_ms = object->lifetime_s ? object->lifetime_s * 1000LL : LONGEST_WAIT_MS;
    double stay_ms = market_stay_ms(&all->account->market, object->size,
                                    1U + asks_need_marking(all->cache, object));
    count(all, request, COUNT_SKIP_DRY_RUN);
    leave_queue(all, request);
    request->since_ms = all->model->now_ms;
    request->useful_s = request->kind == KIND_REFRESH ? check->holding->until_s : 0;
    account_imagine(all->account, &request->charge, &request->offer, check->funding);
    land(
        all, request,
        wait_end_ms(all, request, request->since_ms + (int64_t)fmin((double)lifetime_ms, stay_ms)));
}

/* Sent. */

static void dispatch(struct requests *all, struct request *request, struct check *check,
                     struct ask *ask)
{
    request->since_ms = all->model->now_ms;
    request->closes_ms = wait_end_ms(all, request, INT64_MAX); /* in case it is saved */
    if (request->kind == KIND_REFRESH)
        request->useful_s = check->holding->until_s;
    request->size = check->object->size;
    if (request->kind & KINDS_UPSTREAM)
        account_reserve(all->account, &request->charge, &request->offer, check->funding);
    if (request->kind & KINDS_FETCH)
        hosts_begin(&all->hosts, request->host, all->model->now_ms);
    count(all, request, COUNT_ASKED);
    if (!ask || request->read) {
        ledger_move(request, request->kind & KINDS_READ ? &all->reads : &all->asks);
        return;
    }
    *ask = asks_spell(check, request);
    /* What its reply varies on is not known yet, and may be any header that was sent. */
    if (request->kind & KINDS_MANUAL)
        request->vary |= asks_headers_of(all, ask, request->offer.profile);
}

enum verdict life_take_turn(struct requests *all, struct request *request, struct ask *ask)
{
    struct check check = {.all = all, .request = request};
    enum verdict verdict = gate_apply(&check, AT_SEND, VERDICT_PASS);
    send_preliminaries(all, &check, verdict);
    if (verdict == VERDICT_PASS) {
        leave_queue(all, request);
        ledger_set_state(&all->ledger, request, REQUEST_SENT);
        dispatch(all, request, &check, ask);
    } else if (verdict == VERDICT_IMAGINED) {
        imagine(all, &check);
    } else if (!verdict_info(verdict).waits) {
        enum shortage shortage = check.funding.shortage;
        account_note_shortage(all->account, shortage);
        /* The published methods know no touches, but may make one where the cap stops them. */
        bool may_touch = shortage && (shortage == SHORTAGE_CAP || account_is_priced(all->account));
        if (!may_touch || !life_touch_instead(all, request))
            skip(all, request, verdict_info(verdict).counter);
    }
    return verdict;
}

static enum verdict pass_at_once(struct check *check)
{
    enum verdict verdict = gate_apply(check, AT_OFFER, VERDICT_PASS);
    if (verdict == VERDICT_PASS)
        verdict = gate_apply(check, AT_TURN, VERDICT_PASS);
    return verdict == VERDICT_PASS ? gate_apply(check, AT_SEND, VERDICT_PASS) : verdict;
}

static void enter(struct requests *all, struct check *check, struct ask *ask)
{
    buy(check);
    dispatch(all, ledger_add(&all->ledger, check->request, REQUEST_SENT), check, ask);
}

enum verdict life_send_at_once(struct requests *all, struct request *offered, const char *url,
                               struct ask *ask)
{
    struct check check = {.all = all, .request = offered, .url = url};
    offered->offer.to_read = offered->read != NULL;
    enum verdict verdict = pass_at_once(&check);
    if (!verdict_info(verdict).waits)
        counter_add(all->counters, COUNT_PREDICTED, (offered->kind & KINDS_FETCH) != 0);
    if (verdict == VERDICT_PASS && offered->kind & KINDS_MANUAL)
        offered->offer.object = model_obtain(all->model, span_of(url));
    if (verdict == VERDICT_PASS)
        enter(all, &check, ask);
    else if (!verdict_info(verdict).waits)
        count(all, offered, verdict_info(verdict).counter);
    send_preliminaries(all, &check, verdict);
    return verdict;
}

/* A request that the engine makes for itself. Its ask is left on a list. */
static enum verdict send_own(struct requests *all, struct request offered, const char *url,
                             uint64_t bytes)
{
    offered.read = &(struct read_ask){.url = span_of(url), .expected_bytes = bytes};
    struct check check = {.all = all, .request = &offered, .url = url};
    enum verdict verdict = pass_at_once(&check);
    if (verdict == VERDICT_PASS)
        enter(all, &check, NULL);
    return verdict;
}

void life_ask_advice(struct requests *all, const char *url, enum source source)
{
    struct url parts;
    if (!url_parse(span_of(url), &parts))
        return;
    struct request offered = {
        .kind = KIND_ADVICE,
        .subject = hash_span(parts.origin, all->model->seed),
        .offer = {.source = source, .to_read = true},
    };
    send_own(all, offered, url, ADVICE_BYTES);
}

static void compare(struct requests *all, uint64_t group, struct sample sample, enum source source)
{
    const struct object *object = objects_get(&all->model->objects, sample.object);
    struct request offered = {
        .kind = KIND_COMPARE,
        .subject = group,
        .offer = {.object = sample.object,
                  .profile = sample.profile,
                  .source = source,
                  .to_read = true,
                  .expected = {.size = sample.validator ? sample.size : 0,
                               .validator = sample.validator}},
    };
    struct url_text room;
    enum verdict verdict =
        object ? send_own(all, offered, objects_url(&all->model->objects, object, &room),
                          MIN_OF(MAX_OF(object->size, sample.size), COMPARED_BYTES))
               : VERDICT_FORGOTTEN;
    counter_add(all->counters, COUNT_COMPARISONS, verdict == VERDICT_PASS);
    if (verdict == VERDICT_PASS)
        suspects_note_trial(&all->suspects, group);
    if (verdict != VERDICT_PASS && verdict != VERDICT_DUPLICATE && !verdict_info(verdict).waits)
        suspects_note_comparison(&all->suspects, group, NULL, model_now_s(all->model));
}

static void send_preliminaries(struct requests *all, const struct check *check,
                               enum verdict verdict)
{
    enum source source = check->request->offer.source;
    if (check->advice_is_due)
        life_ask_advice(all, check->url, source);
    if (verdict == VERDICT_COMPARISON)
        compare(all, suspects_group(&all->suspects, &check->parts), check->sample, source);
}

/* Answered. */

static void settle(struct requests *all, struct request *request, uint64_t bytes)
{
    request->fetch_ms = (uint32_t)(all->model->now_ms - request->since_ms);
    if (request->kind & KINDS_UPSTREAM) {
        account_settle(all->account, &request->charge, bytes,
                       request->kind & KINDS_FETCH ? request->fetch_ms : 0);
        if (!(request->kind & KINDS_FETCH))
            account_expire(all->account, &request->charge, &request->offer);
        /* Its bytes, its place at its host, or its advice may be what another has waited for. */
        queue_rewind(&all->queue);
    }
}

static void count_outcome(struct requests *all, const struct request *request, enum counter counter,
                          bool served, uint64_t saved_ms)
{
    count(all, request, counter);
    counter_add(all->counters, COUNT_SAVED_MS, saved_ms);
    if (!request->charge.bytes || !all->observer)
        return;
    const struct object *object = objects_get(&all->model->objects, request->offer.object);
    struct url_text room;
    struct span url = object ? span_of(objects_url(&all->model->objects, object, &room)) : SPAN("");
    all->observer(all->observer_context,
                  &(struct outcome){url, request->offer.source, counter, served,
                                    request->charge.bytes, saved_ms});
}

void life_restore_uses(struct requests *all, const struct offer *offer, uint8_t repeats)
{
    struct request touch = {.kind = KIND_RESTORE, .offer = *offer, .repeats = repeats};
    if (repeats && life_offer(all, &touch) == VERDICT_PASS)
        counter_add(all->counters, COUNT_USES_RESTORED, 1);
}

/* Only one that is past its term is on the list from which room is made. */
static void wait_until(struct requests *all, struct request *request, int64_t closes_ms)
{
    int64_t due_ms = request->charge.due_ms;
    request->closes_ms = closes_ms;
    if (!due_ms && !request->list)
        ledger_move(request, &all->landed);
    set_deadline(all, request, due_ms ? MIN_OF(due_ms, closes_ms) : closes_ms);
}

static void await_reply(struct requests *all, struct request *request)
{
    wait_until(all, request,
               all->model->now_ms + (all->cache->sees_hits ? REPLY_WAIT_MS : MISS_WAIT_MS));
}

/* Downloaders who follow a fill ask for nothing once it has landed, so no later request will show
 * that it was used. A viewer who has left after a few ranges does not count. */
static bool end_if_taken_in_ranges(struct requests *all, struct request *request)
{
    if (request->range_bytes <= request->charge.bytes / 2)
        return false;
    request->demand = DEMAND_SERVED;
    end(all, request, MIN_OF(request->charge.bytes, request->range_bytes), 0);
    return true;
}

static void answer_fetch(struct requests *all, struct request *request, const struct answer *answer)
{
    struct offer offer = request->offer;
    account_note_fetch(all->account, &request->charge, &offer);
    answers_learn_origin(all, request, answer);
    hosts_end(&all->hosts, request->host, all->model->now_ms);
    struct lesson lesson = answers_learn_copy(all, request, answer);
    if (lesson.ends_run)
        life_skip_run(all, offer.run, COUNT_SKIP_FAILED);

    if (answer->kind == ANSWER_HELD || !lesson.stored) {
        bool overtaken = answer->setback == SETBACK_GIVEN_UP;
        account_close(all->account, &request->charge, &offer, USE_MISSED, NULL);
        counter_add(all->counters, COUNT_FETCHED, overtaken);
        count_outcome(all, request,
                      answer->kind == ANSWER_HELD ? COUNT_HELD
                      : overtaken                 ? COUNT_LATE
                                                  : COUNT_FAILED,
                      false, 0);
        if (answer->setback == SETBACK_UNEXPECTED)
            count(all, request, COUNT_REMOVED);
        ledger_remove(&all->ledger, request);
        return;
    }
    count(all, request, COUNT_FETCHED);
    life_restore_uses(all, &offer, standing_touches(all, offer.object, lesson.lost_uses));
    /* The wait for a user stays with the prefetch whose copy was renewed. */
    if (request->renews &&
        ledger_find(&all->ledger, KIND_PREFETCH, REQUEST_LANDED, request->subject)) {
        end(all, request, 0, 0);
        return;
    }
    /* A last-moment hit must still count. */
    land(all, request,
         wait_end_ms(all, request, ((int64_t)lesson.until_s + HOLDING_DOUBT_S) * 1000));
    request->late |= request->serves_ranges;
    if (end_if_taken_in_ranges(all, request))
        return;
    if (request->demand == DEMAND_WAITING)
        await_reply(all, request);
    else if (request->demand != DEMAND_NONE)
        end(all, request, request->charge.bytes, 0);
}

void life_answer(struct requests *all, struct request *request, const struct answer *answer)
{
    settle(all, request,
           answer->kind == ANSWER_REVALIDATED ? ROUND_TRIP_BYTES
           : answer->kind == ANSWER_HELD      ? 0
                                              : answer->bytes + answer->unread_bytes);
    if (request->kind & KINDS_FETCH) {
        answer_fetch(all, request, answer);
        return;
    }
    struct request done = *request;
    ledger_remove(&all->ledger, request);
    free(done.read);
    if (done.repeats && answer->kind == ANSWER_HELD)
        life_restore_uses(all, &done.offer, done.repeats - 1);
    else if (done.kind == KIND_COMPARE)
        suspects_note_comparison(&all->suspects, done.subject, answer, model_now_s(all->model));
    else if (done.kind == KIND_REMOVE)
        answers_learn_removal(all, &done);
    else if (done.kind & (KINDS_TOUCH | KIND_PIN))
        answers_learn_touch(all, &done, answer);
}

struct read_ask *life_answer_read(struct requests *all, struct request *request,
                                  const struct read_answer *answer)
{
    struct read_ask *read = request->read;
    settle(all, request, answer->upstream_bytes);
    if (request->kind == KIND_READ_ORIGIN && answer->facts.status)
        hosts_note_answer(&all->hosts, request->host, &answer->facts, all->model->now_ms);
    ledger_remove(&all->ledger, request);
    return read;
}

/* Landed, and waiting for a user. */

static void stop_waiting(struct requests *all, struct request *request)
{
    if (request->demand == DEMAND_WAITING && !all->cache->sees_hits)
        request->demand = DEMAND_SERVED;
    end(all, request, request->charge.bytes, 0);
}

static void land(struct requests *all, struct request *request, int64_t closes_ms)
{
    struct request *earlier =
        ledger_find(&all->ledger, KIND_PREFETCH, REQUEST_LANDED, request->subject);
    if (!earlier && limits_landed_are_full(all))
        earlier = FIRST_REQUEST(&all->landed);
    if (earlier)
        stop_waiting(all, earlier);
    ledger_set_state(&all->ledger, request, REQUEST_LANDED);
    wait_until(all, request, closes_ms);
}

void life_restore(struct requests *all, struct request *saved)
{
    saved->restored = true;
    account_restore(all->account, &saved->charge);
    land(all, ledger_add(&all->ledger, saved, REQUEST_SENT), saved->closes_ms);
}

/* The fetch in that state that would be of use to a user's request, or NULL. */
static struct request *find(const struct requests *all, enum request_state state,
                            const struct object *object, const struct request_event *event)
{
    struct request *request = ledger_find(&all->ledger, KIND_PREFETCH, state, object->key);
    return request && model_now_s(all->model) >= request->useful_s &&
                   request->variant == profiles_variant(object->vary, event->headers)
               ? request
               : NULL;
}

void life_note_request(struct requests *all, uint32_t id, const struct request_event *event)
{
    const struct object *object = objects_get(&all->model->objects, id);
    /* A range that passes a prefetch by stores nothing, and leaves it as useful as it was. */
    if (event->ranged && ledger_is_fetching(&all->ledger, object->key))
        return;
    struct request *request = find(all, REQUEST_SENT, object, event);
    if (request && request->demand == DEMAND_NONE) {
        request->demand = DEMAND_WAITING;
        request->late = true;
        /* The fetcher knows whether the user shares the transfer, and else ends it. */
        if (all->may_give_up && request->kind == KIND_PREFETCH)
            ledger_move(request, &all->asks);
    }
    request = find(all, REQUEST_LANDED, object, event);
    if (request && request->demand == DEMAND_NONE) {
        request->demand = DEMAND_WAITING;
        request->late |= !request->charge.imagined &&
                         event->time_ms + ROUNDING_MS < request->since_ms + request->fetch_ms;
        await_reply(all, request);
    }
    request = ledger_find(&all->ledger, KIND_PREFETCH, REQUEST_QUEUED, object->key);
    if (request && !event->ranged)
        skip(all, request, COUNT_SKIP_REQUESTED);
}

/* A copy that has waited long may be stale, and still spares the body. */
static enum demand demand_of(const struct request *request, const struct reply_event *reply)
{
    return reply->result == RESULT_HIT || reply->result == RESULT_JOINED ||
                   (reply->result == RESULT_REVALIDATED && request_is_patient(request))
               ? DEMAND_SERVED
               : DEMAND_MISSED;
}

/* Squid alone stores no range, so each one that is read from our transfer is spared, however soon
 * it came. extra_traffic.c counts them, as it does the later ones. */
static void note_range(struct requests *all, struct request *request, uint32_t id,
                       const struct reply_event *reply)
{
    if (!request || !reply_is_range(reply) || request->charge.imagined ||
        request->kind & KINDS_MANUAL || request_is_patient(request) ||
        demand_of(request, reply) != DEMAND_SERVED)
        return;
    if (!request->serves_ranges)
        extra_traffic_note_range(holdings_of_variant(&all->cache->holdings, id, request->variant));
    request->serves_ranges = true;
    request->range_bytes += reply->bytes;
}

void life_note_reply(struct requests *all, uint32_t id, const struct reply_event *reply)
{
    const struct object *object = objects_get(&all->model->objects, id);
    struct request *request = find(all, REQUEST_SENT, object, &reply->request);
    note_range(all, request, id, reply);
    if (request && request->demand == DEMAND_WAITING)
        request->demand = (uint8_t)demand_of(request, reply);

    request = find(all, REQUEST_LANDED, object, &reply->request);
    note_range(all, request, id, reply);
    if (!request)
        return;
    if (request->demand != DEMAND_WAITING) {
        end_if_taken_in_ranges(all, request);
        return;
    }
    request->demand = (uint8_t)demand_of(request, reply);
    answers_learn_use(all, request, id, reply);
    /* A 304 or a range took only part of what we fetched. */
    uint64_t bytes = request->charge.bytes;
    end(all, request,
        reply->facts.status == 200 ? bytes
                                   : MIN_OF(bytes, MAX_OF(request->range_bytes, reply->bytes)),
        reply->time_ms - reply->request.time_ms);
}

void life_expire(struct requests *all)
{
    struct ledger *ledger = &all->ledger;
    while (heap_least_key(&ledger->by_deadline) <= all->model->now_ms) {
        struct request *request = table_at(&ledger->table, heap_pop(&ledger->by_deadline));
        if (request->state == REQUEST_QUEUED)
            skip(all, request, COUNT_SKIP_STALE);
        else if (request->closes_ms <= all->model->now_ms)
            stop_waiting(all, request);
        else {
            account_expire(all->account, &request->charge, &request->offer);
            wait_until(all, request, request->closes_ms);
        }
    }
}

void life_take_back(struct requests *all, uint32_t id)
{
    const struct object *object = objects_get(&all->model->objects, id);
    struct request *landed =
        object ? ledger_find(&all->ledger, KIND_PREFETCH, REQUEST_LANDED, object->key) : NULL;
    if (!object || (landed && landed->charge.imagined))
        return;
    struct request removal = {.kind = KIND_REMOVE, .subject = object->key};
    struct url_text room;
    if (landed) {
        removal.offer = landed->offer;
        account_close(all->account, &landed->charge, &landed->offer, USE_MISSED, NULL);
        count_outcome(all, landed, COUNT_FAILED, false, 0);
        count(all, landed, COUNT_REMOVED);
        ledger_remove(&all->ledger, landed);
    }
    removal.offer.object = id;
    send_own(all, removal, objects_url(&all->model->objects, object, &room), 0);
}

void life_end_forgotten(struct requests *all)
{
    for (uint32_t ticket = 1; ticket < all->ledger.table.end; ticket++) {
        struct request *request = table_peek(&all->ledger.table, ticket);
        if (request && request->state == REQUEST_LANDED &&
            !objects_has(&all->model->objects, request->offer.object))
            stop_waiting(all, request);
    }
}

/* Used or wasted. `spared` is what a user would otherwise have fetched. */
static void end(struct requests *all, struct request *request, uint64_t spared, int64_t waited_ms)
{
    bool imagined = request->charge.imagined;
    bool served = imagined ? request->demand != DEMAND_NONE : request->demand == DEMAND_SERVED;
    /* A hit that is reported is weighed in extra_traffic.c. */
    bool refunds = served && !request->serves_ranges &&
                   (request->late || request->restored || !all->cache->sees_hits ||
                    request_is_patient(request));
    account_close(all->account, &request->charge, &request->offer,
                  served                           ? USE_SERVED
                  : request->demand == DEMAND_NONE ? USE_NONE
                                                   : USE_MISSED,
                  refunds ? &spared : NULL);
    if (imagined) {
        counter_add(all->counters, COUNT_DRY_RUN_WANTED, request->demand == DEMAND_MISSED);
    } else {
        counter_add(all->counters, COUNT_USED_BYTES, served ? spared : 0);
        count_outcome(all, request,
                      request->late ? COUNT_LATE
                      : served      ? COUNT_USED
                                    : COUNT_UNUSED,
                      served,
                      served && !request->late ? (uint64_t)MAX_OF(request->fetch_ms - waited_ms, 0)
                                               : 0);
    }
    ledger_remove(&all->ledger, request);
}
