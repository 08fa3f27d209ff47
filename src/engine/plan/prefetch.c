/* A prefetch's life. It is an offer when a source names it, a candidate while it is queued, and a
 * prefetch once it is sent. Every way out is counted, and only once.
 *
 *   offered -> admitted -> queued -> sent -> answered -> landed -> used
 *      |                     |                  |          |
 *      +----> skipped <------+            held, failed    late, unused
 */
#include "engine/plan/prefetch.h"

#include "base/alloc.h"
#include "engine/model/guard.h"
#include "engine/plan/answers.h"
#include "engine/plan/limits.h"
#include "engine/plan/local/standing.h"
#include "engine/plan/paying.h"

enum {
    AWAITED_S = 10, /* how long a user's own fetch is taken to be under way */
    LONGEST_WAIT_MS = 24 * 3600 * 1000,
    /* How long a reply may take, after a user's request, before we stop waiting for it. Without
     * the feed only a miss is reported, as soon as its headers are in. */
    REPLY_WAIT_MS = 600 * 1000,
    MISS_WAIT_MS = 5 * 1000,
    ROUNDING_MS = 2, /* of a start that is worked out from Squid's duration */
    EXPIRY_SLOTS = 256,
    EXPIRY_DOUBT_S = 3,              /* by which a holding's `until_s` may be early */
    PATIENCE_MS = 6 * 3600 * 1000,   /* in the queue, for a source whose offers keep their worth */
    LOST_AT_ONCE_MS = 60 * 1000,     /* a copy that is gone this soon was hardly stored */
    UNPROBED_MOST_BYTES = 256 << 10, /* that we would rather read in vain than probe for */
};

#define PROBABLY_HELD 0.5F
#define HARDLY_HELD 0.15F

static struct prefetch *land(struct plan *plan, const struct prefetch *prefetch, int64_t closes_ms);
static void end(struct plan *plan, struct prefetch *prefetch, uint64_t spared, int64_t waited_ms);
static void count_outcome(struct plan *plan, const struct prefetch *prefetch, enum counter counter,
                          uint64_t saved_ms);

/* Offered, and admitted or not. */

/* The checks that are made both on an offer and when its turn comes. Gives a verdict, and the
 * headers to send. */
static enum counter check(struct plan *plan, const struct offer *offer,
                          struct span headers[VARY_HEADER_COUNT])
{
    struct squid_state *squid = plan->squid;
    const struct model *model = plan->model;
    const struct object *object = objects_get(&model->objects, offer->object);
    enum counter verdict =
        object ? guard_check_offer(model, object, offer->source) : COUNT_SKIP_UNKNOWN;
    if (verdict != VERDICT_PASS)
        return verdict;
    if (!profiles_select(&model->profiles, object->vary, offer->profile, object->profile, headers))
        return COUNT_SKIP_VARY;

    uint32_t now_s = model_now_s(model);
    uint16_t variant = profiles_variant(object->vary, headers);
    const struct holding *holding = holdings_of_variant(&squid->holdings, offer->object, variant);
    if (object->size > plan->settings->fetch_max_object_size)
        return COUNT_SKIP_TOO_LARGE;
    if (!offer->to_read && experiment_holds_out(&squid->experiment, model, object))
        return COUNT_SKIP_HELD_OUT;
    if ((holding->state == HOLDING_FAILED && now_s < holding->until_s) ||
        declines_is_refused(&squid->declines, offer->object, now_s))
        return COUNT_SKIP_FAILED;
    if (holding->awaited && now_s - object->requested_s < (squid->sees_hits ? AWAITED_S : 1))
        return COUNT_SKIP_REQUESTED;
    if (!source_has(offer->source, TRAIT_RENEWS) && !squid_state_is_priced(squid) &&
        !holding_in_doubt(&squid->holdings, holding) && holding_is_fresh(holding, variant, now_s) &&
        (now_s - holding->seen_s) * 1000LL < plan->settings->fetch_recheck_after)
        return COUNT_SKIP_HELD;
    return ledger_is_sent(&plan->ledger, offer->object) ? COUNT_SKIP_DUPLICATE : VERDICT_PASS;
}

/* The checks that need the URL's text, which costs more than all the rest. */
static enum counter check_url(struct plan *plan, struct candidate *candidate,
                              const struct object *object)
{
    const struct squid_state *squid = plan->squid;
    struct url_text room;
    struct url url;
    const char *text = objects_url(&plan->model->objects, object, &room);
    enum counter verdict = guard_check_url(plan->model, text, &url);
    if (verdict != VERDICT_PASS)
        return verdict;
    if (squid->storage && !storage_admits(squid->storage, span_of(text)))
        return COUNT_SKIP_UNSTORABLE;
    candidate->host = hosts_key(&plan->hosts, url.host);
    return VERDICT_PASS;
}

/* Queues an offer for an object that is not queued yet. */
static enum counter admit(struct plan *plan, const struct offer *offer)
{
    struct candidate admitted = {.offer = *offer};
    struct span headers[VARY_HEADER_COUNT];
    const struct object *object = objects_get(&plan->model->objects, offer->object);
    enum counter verdict = check(plan, offer, headers);
    if (verdict == VERDICT_PASS && squid_state_is_priced(plan->squid)) {
        admitted.offer.odds *=
            market_odds_of_lasting(&plan->squid->market, object->size, offer->wanted_in_ms);
        verdict = paying_buy(plan->squid, prefetch_ask_kind(offer), &admitted,
                             profiles_variant(object->vary, headers));
    }
    if (verdict == VERDICT_PASS)
        verdict = check_url(plan, &admitted, object);
    if (verdict == VERDICT_PASS && plan->queue.table.count >= plan->settings->fetch_queue) {
        struct candidate *weakest = queue_weakest(&plan->queue);
        if (weakest->priority > admitted.offer.odds)
            verdict = COUNT_SKIP_QUEUE_FULL;
        else
            prefetch_skip(plan, weakest, COUNT_SKIP_QUEUE_FULL);
    }
    if (verdict != VERDICT_PASS) {
        paying_refund(plan->squid, &admitted, true);
        return verdict;
    }
    struct candidate *candidate = queue_add(&plan->queue, offer->object);
    candidate->offer = admitted.offer;
    candidate->host = admitted.host;
    candidate->displaced = admitted.displaced;
    candidate->paid = admitted.paid;
    candidate->named_ms = plan->model->now_ms;
    if (source_has(offer->source, TRAIT_BURSTS))
        queue_join_burst(&plan->queue, candidate);
    queue_rank(&plan->queue, candidate, admitted.offer.odds, object->size);
    return VERDICT_PASS;
}

/* A candidate that is offered again belongs to whichever source is surest of it. */
static void renew(struct plan *plan, struct candidate *candidate, const struct offer *offer)
{
    candidate->named_ms = plan->model->now_ms;
    if (offer->odds > candidate->offer.odds && source_has(offer->source, TRAIT_BORROWS))
        candidate->offer = *offer;
    if (source_has(offer->source, TRAIT_BURSTS) && !candidate->bursts) {
        queue_join_burst(&plan->queue, candidate);
        queue_rewind(&plan->queue);
    }
    queue_rank(&plan->queue, candidate, candidate->priority + offer->odds, candidate->bytes);
}

enum counter prefetch_offer(struct plan *plan, const struct offer *offer)
{
    struct candidate *queued = queue_find(&plan->queue, offer->object);
    enum counter verdict = queued                ? COUNT_SKIP_DUPLICATE
                           : plan->squid->paused ? COUNT_SKIP_PAUSED
                                                 : admit(plan, offer);
    if (queued)
        renew(plan, queued, offer);
    counter_add(plan->squid->counters, COUNT_PREDICTED, 1);
    if (verdict != VERDICT_PASS)
        ledger_count(&plan->ledger, offer->object, verdict);
    return verdict;
}

/* Queued, until it is skipped or sent. dispatch.c says whose turn it is. */

void prefetch_skip(struct plan *plan, struct candidate *candidate, enum counter reason)
{
    if (reason != COUNT_SKIP_DRY_RUN)
        paying_refund(plan->squid, candidate, reason != COUNT_SKIP_TOUCHED);
    ledger_count(&plan->ledger, candidate->offer.object, reason);
    queue_remove(&plan->queue, candidate);
}

void prefetch_skip_run(struct plan *plan, uint32_t run, enum counter reason)
{
    FOR_CANDIDATES (candidate, &plan->queue)
        if (run && candidate->offer.run == run)
            prefetch_skip(plan, candidate, reason);
}

static enum turn skip(struct plan *plan, struct candidate *candidate, enum counter reason)
{
    prefetch_skip(plan, candidate, reason);
    return TURN_SKIPPED;
}

static bool is_stale(const struct plan *plan, const struct candidate *candidate)
{
    int64_t most_ms = plan->settings->fetch_max_wait;
    if (source_has(candidate->offer.source, TRAIT_PATIENT))
        most_ms = MAX_OF(most_ms, PATIENCE_MS);
    return plan->model->now_ms - candidate->named_ms > most_ms;
}

/* A touch needs no upstream byte, and raises the object's rank under GDSF and LFUDA as the fetch
 * would have. */
bool prefetch_touch_instead(struct plan *plan, struct candidate *candidate)
{
    const struct model *model = plan->model;
    struct holdings *holdings = &plan->squid->holdings;
    const struct offer *offer = &candidate->offer;
    struct span headers[VARY_HEADER_COUNT];
    if (source_has(offer->source, TRAIT_RENEWS) || plan->settings->fetch_dry_run ||
        !squid_state_counts_touches(plan->squid) || check(plan, offer, headers) != VERDICT_PASS)
        return false;
    const struct object *object = objects_get(&model->objects, offer->object);
    float odds = holdings_odds(holdings, holdings_of(holdings, offer->object), object->size,
                               profiles_variant(object->vary, headers), model_now_s(model));
    if (odds <= PROBABLY_HELD ||
        !local_asks_add(&plan->local_asks, ASK_TOUCH, offer->object, offer->profile))
        return false;
    prefetch_skip(plan, candidate, COUNT_SKIP_TOUCHED);
    return true;
}

/* A probe costs Squid a request and the prefetch a round trip, and is not worth them if Squid can
 * hardly have a fresh copy. */
static bool is_surely_absent(struct plan *plan, const struct prefetch *prefetch,
                             const struct object *object)
{
    struct holdings *holdings = &plan->squid->holdings;
    const struct holding *holding = holdings_of(holdings, prefetch->offer.object);
    uint32_t now_s = model_now_s(plan->model);
    if (plan->settings->tier_layout == LAYOUT_TWO || !plan->squid->sees_hits ||
        !squid_state_is_priced(plan->squid))
        return false;
    /* With workers a prefetch passes any copy by, and would replace one that is still fresh. */
    if (squid_state_has_workers(plan->squid) && now_s < holding->until_s + EXPIRY_DOUBT_S)
        return false;
    if (holding_is_fresh(holding, prefetch->variant, now_s))
        return object->size <= UNPROBED_MOST_BYTES &&
               holdings_odds(holdings, holding, object->size, prefetch->variant, now_s) <
                   HARDLY_HELD;
    return holding->seen_s || object->size <= UNPROBED_MOST_BYTES;
}

static struct decline_subject subject_of(const struct prefetch *prefetch)
{
    return (struct decline_subject){prefetch->offer.object, prefetch->host, prefetch->bytes,
                                    prefetch->replaces_variant};
}

static bool needs_marking(const struct plan *plan, const struct object *object)
{
    return object->vary && squid_state_drops_markers(plan->squid);
}

/* Follows what a dry run would have fetched, as if it had landed at once, until it would have
 * expired or been evicted. */
static void imagine(struct plan *plan, struct prefetch *prefetch, const struct object *object)
{
    int64_t lifetime_ms = object->lifetime_s ? object->lifetime_s * 1000LL : LONGEST_WAIT_MS;
    double stay_ms =
        market_stay_ms(&plan->squid->market, object->size, 1U + needs_marking(plan, object));
    prefetch->imagined = true;
    land(plan, prefetch, prefetch->sent_ms + (int64_t)fmin((double)lifetime_ms, stay_ms));
    paying_take_loan(plan->squid, prefetch);
    budget_spend(&plan->squid->budget, (double)prefetch->bytes);
    counter_add(plan->squid->counters, COUNT_DRY_RUN_BYTES, prefetch->bytes);
}

enum turn prefetch_take_turn(struct plan *plan, struct candidate *candidate, struct ask *ask)
{
    const struct model *model = plan->model;
    if (!limits_allow_host(plan, candidate->host, candidate->bursts))
        return TURN_AWAITS_HOST;
    *ask = (struct ask){0};
    enum counter verdict = is_stale(plan, candidate) ? COUNT_SKIP_STALE
                           : hosts_paused(&plan->hosts, candidate->host, model->now_ms)
                               ? COUNT_SKIP_BACKOFF
                               : check(plan, &candidate->offer, ask->headers);
    if (verdict != VERDICT_PASS)
        return skip(plan, candidate, verdict);
    const struct object *object = objects_get(&model->objects, candidate->offer.object);
    struct prefetch prefetch = {
        .offer = candidate->offer,
        .host = candidate->host,
        .bytes = object->size,
        .sent_ms = model->now_ms,
        .variant = profiles_variant(object->vary, ask->headers),
        .vary = object->vary,
    };
    const struct holding *holding = holdings_of(&plan->squid->holdings, prefetch.offer.object);
    ask->kind = prefetch_ask_kind(&prefetch.offer);
    prefetch.replaces_variant = object->vary && squid_state_has_workers(plan->squid) &&
                                holding->seen_s && !holding->revalidated;
    enum decline_verdict keeping =
        declines_judge(&plan->squid->declines, subject_of(&prefetch), model_now_s(model));
    /* A refresh that is not kept would cost users the copy that they have. */
    if (keeping == DECLINE_BARRED ||
        (keeping == DECLINE_DOUBTFUL && prefetch.replaces_variant && ask->kind == ASK_REFRESH))
        return skip(plan, candidate, COUNT_SKIP_DECLINED);
    prefetch.bytes =
        holding_fetch_bytes(holding, object->size, ask->kind == ASK_REFRESH, model_now_s(model));
    struct funding funding = paying_find(plan->squid, &prefetch, object->size);
    if (funding.verdict != VERDICT_PASS) {
        bool may_touch =
            funding.verdict == COUNT_SKIP_DAILY_CAP || squid_state_is_priced(plan->squid);
        return may_touch && prefetch_touch_instead(plan, candidate)
                   ? TURN_SKIPPED
                   : skip(plan, candidate, funding.verdict);
    }
    if (funding.must_wait)
        return TURN_AWAITS_BYTES;
    prefetch.lent = funding.lent;

    if (ask->kind == ASK_REFRESH) {
        /* Any copy with less than half its life left is the one that we mean to replace. */
        ask->min_fresh_s = object->lifetime_s / 2;
        prefetch.useful_s = holding->until_s;
    }
    if (plan->settings->fetch_dry_run) {
        imagine(plan, &prefetch, object);
        return skip(plan, candidate, COUNT_SKIP_DRY_RUN);
    }
    const char *url = objects_url(&model->objects, object, &plan->url);
    enum consent consent = plan_consent(plan, url, true);
    if (consent != CONSENT_GIVEN)
        return consent == CONSENT_PENDING ? TURN_AWAITS_HOST
                                          : skip(plan, candidate, plan_consent_reason(consent));
    ask->url = span_of(url);
    ask->vary = object->vary;
    ask->expected_bytes = object->size;
    ask->expected_ms = object->fetch_ms;
    ask->most_bytes =
        paying_most_bytes(plan->squid, object, prefetch.lent, plan->ledger.sent.count);
    ask->surely_absent = ask->kind == ASK_FETCH && is_surely_absent(plan, &prefetch, object);
    ask->verify = keeping == DECLINE_DOUBTFUL || needs_marking(plan, object);
    ask->ticket = prefetch_send(plan, &prefetch);
    queue_remove(&plan->queue, candidate);
    return TURN_SENT;
}

/* Sent. */

uint32_t prefetch_send(struct plan *plan, const struct prefetch *prefetch)
{
    if (prefetch_is_budgeted(prefetch))
        budget_reserve(&plan->squid->budget, prefetch->bytes);
    uplink_reserve(&plan->squid->uplink, prefetch->bytes);
    paying_take_loan(plan->squid, prefetch);
    hosts_begin(&plan->hosts, prefetch->host, plan->model->now_ms);
    ledger_count(&plan->ledger, prefetch->offer.object, COUNT_ASKED);
    return ledger_add_sent(&plan->ledger, prefetch);
}

/* Answered: held, failed or landed. */

static void leave_host(struct plan *plan, const struct prefetch *prefetch,
                       const struct answer *answer)
{
    bool broke_off = answer->kind == ANSWER_BROKEN && answer->facts.status < 400;
    struct reply_facts facts = {.status = answer->setback == SETBACK_HIDDEN_ERROR ? 503 : 0};
    if (answer->kind != ANSWER_HELD && answer->kind != ANSWER_UNREACHABLE &&
        !setback_spares_host(answer->setback))
        hosts_note_answer(&plan->hosts, prefetch->host, broke_off ? &facts : &answer->facts,
                          plan->model->now_ms);
    hosts_end(&plan->hosts, prefetch->host, plan->model->now_ms);
    queue_rewind(&plan->queue);
}

static void await_reply(const struct plan *plan, struct prefetch *prefetch)
{
    prefetch->closes_ms =
        plan->model->now_ms + (plan->squid->sees_hits ? REPLY_WAIT_MS : MISS_WAIT_MS);
}

struct offer prefetch_answer(struct plan *plan, uint32_t ticket, const struct answer *answer)
{
    struct prefetch prefetch = ledger_take_sent(&plan->ledger, ticket);
    heap_remove(&plan->overtaken, ticket);
    const struct offer *offer = &prefetch.offer;
    paying_charge(plan->squid, &prefetch, answer);
    leave_host(plan, &prefetch, answer);
    struct lesson lesson = answers_learn(plan->squid, &prefetch, answer);
    if (lesson.ends_run)
        prefetch_skip_run(plan, offer->run, COUNT_SKIP_FAILED);
    if (answer->setback == SETBACK_NOT_KEPT)
        declines_note_lost(&plan->squid->declines, subject_of(&prefetch), model_now_s(plan->model));

    if (answer->kind == ANSWER_HELD || !lesson.stored) {
        loans_close(&plan->squid->loans, offer->object, prefetch.bytes ? LOAN_UNUSED : LOAN_VOID,
                    plan->model->now_ms);
        bool overtaken = answer->setback == SETBACK_GIVEN_UP;
        counter_add(plan->squid->counters, COUNT_FETCHED, overtaken);
        count_outcome(plan, &prefetch,
                      answer->kind == ANSWER_HELD ? COUNT_HELD
                      : overtaken                 ? COUNT_LATE
                                                  : COUNT_FAILED,
                      0);
        return *offer;
    }
    ledger_count(&plan->ledger, offer->object, COUNT_FETCHED);
    standing_restore(&plan->local_asks, plan->squid, offer->object, offer->profile,
                     lesson.lost_uses);
    /* A last-moment hit must still count. */
    struct prefetch *landed =
        land(plan, &prefetch, ((int64_t)lesson.until_s + EXPIRY_DOUBT_S) * 1000);
    if (landed->demand == DEMAND_WAITING)
        await_reply(plan, landed);
    else if (landed->demand != DEMAND_NONE)
        end(plan, landed, landed->bytes, 0);
    return *offer;
}

/* Landed, and waiting for a user. */

static void give_up(struct plan *plan, struct prefetch *prefetch)
{
    if (prefetch->demand == DEMAND_WAITING && !plan->squid->sees_hits)
        prefetch->demand = DEMAND_SERVED;
    end(plan, prefetch, prefetch->bytes, 0);
}

static struct prefetch *land(struct plan *plan, const struct prefetch *prefetch, int64_t closes_ms)
{
    struct prefetch *earlier = ledger_in_the_way(&plan->ledger, prefetch->offer.object);
    if (earlier)
        give_up(plan, earlier);
    struct prefetch *landed = ledger_add_landed(&plan->ledger, prefetch);
    landed->closes_ms = prefetch_is_patient(prefetch)
                            ? plan->model->now_ms + PATIENT_WAIT_MS
                            : MIN_OF(closes_ms, plan->model->now_ms + LONGEST_WAIT_MS);
    return landed;
}

/* The prefetch in `table` that would be of use to a request, or NULL. */
static struct prefetch *find(const struct plan *plan, const struct table *table, uint32_t id,
                             const struct request_event *request)
{
    struct prefetch *prefetch = ledger_find(table, id);
    if (!prefetch || model_now_s(plan->model) < prefetch->useful_s)
        return NULL;
    const struct object *object = objects_get(&plan->model->objects, id);
    return prefetch->variant == profiles_variant(object->vary, request->headers) ? prefetch : NULL;
}

void prefetch_note_request(struct plan *plan, uint32_t object, const struct request_event *request)
{
    /* A range that passes a prefetch by stores nothing, and leaves it as useful as it was. */
    if (request->ranged && ledger_is_sent(&plan->ledger, object))
        return;
    struct prefetch *prefetch = find(plan, &plan->ledger.sent, object, request);
    if (prefetch && prefetch->demand == DEMAND_NONE) {
        prefetch->demand = DEMAND_WAITING;
        prefetch->late = true;
        /* The fetcher knows whether the user shares the transfer, and else ends it. */
        if (plan->squid->live && prefetch_is_budgeted(prefetch) &&
            prefetch_ask_kind(&prefetch->offer) == ASK_FETCH)
            heap_set(&plan->overtaken, table_find(&plan->ledger.sent, prefetch->key), 0);
    }
    prefetch = find(plan, &plan->ledger.landed, object, request);
    if (prefetch && prefetch->demand == DEMAND_NONE) {
        prefetch->demand = DEMAND_WAITING;
        prefetch->late = !prefetch->imagined &&
                         request->time_ms + ROUNDING_MS < prefetch->sent_ms + prefetch->fetch_ms;
        await_reply(plan, prefetch);
    }
    struct candidate *candidate = request->ranged ? NULL : queue_find(&plan->queue, object);
    if (candidate)
        prefetch_skip(plan, candidate, COUNT_SKIP_REQUESTED);
}

/* A copy that has waited long may be stale, and still spares the body. */
static enum demand demand_of(const struct prefetch *prefetch, const struct reply_event *reply)
{
    return reply->result == RESULT_HIT || reply->result == RESULT_JOINED ||
                   (reply->result == RESULT_REVALIDATED && prefetch_is_patient(prefetch))
               ? DEMAND_SERVED
               : DEMAND_MISSED;
}

/* Squid alone stores no range, so each one that is read from our transfer is spared, however soon
 * it came. extra_traffic.c counts them, as it does the later ones. */
static void note_range(struct plan *plan, const struct table *table, uint32_t object,
                       const struct reply_event *reply)
{
    struct prefetch *prefetch = find(plan, table, object, &reply->request);
    if (!prefetch || prefetch->imagined || !prefetch_is_budgeted(prefetch) ||
        prefetch_is_patient(prefetch) || demand_of(prefetch, reply) != DEMAND_SERVED)
        return;
    if (!prefetch->serves_ranges)
        extra_traffic_note_range(
            holdings_of_variant(&plan->squid->holdings, object, prefetch->variant));
    prefetch->serves_ranges = true;
}

void prefetch_note_reply(struct plan *plan, uint32_t object, const struct reply_event *reply)
{
    if (reply_is_range(reply)) {
        note_range(plan, &plan->ledger.sent, object, reply);
        note_range(plan, &plan->ledger.landed, object, reply);
    }
    struct prefetch *prefetch = find(plan, &plan->ledger.sent, object, &reply->request);
    if (prefetch && prefetch->demand == DEMAND_WAITING)
        prefetch->demand = (uint8_t)demand_of(prefetch, reply);

    prefetch = find(plan, &plan->ledger.landed, object, &reply->request);
    if (!prefetch || prefetch->demand != DEMAND_WAITING)
        return;
    prefetch->demand = (uint8_t)demand_of(prefetch, reply);
    struct holdings *holdings = &plan->squid->holdings;
    if (reply->result == RESULT_HIT && prefetch->replaces_variant)
        declines_note_kept(&plan->squid->declines, subject_of(prefetch));
    if (reply->result == RESULT_MISS && !prefetch->late && !prefetch->imagined &&
        !plan->squid->many_caches && !reply->request.reload &&
        !holding_in_doubt(holdings, holdings_of(holdings, object)) &&
        reply->request.time_ms - prefetch->sent_ms - prefetch->fetch_ms < LOST_AT_ONCE_MS &&
        holding_is_fresh(holdings_of(holdings, object), prefetch->variant,
                         model_now_s(plan->model)))
        declines_note_lost(&plan->squid->declines, subject_of(prefetch), model_now_s(plan->model));
    /* A 304 or a range took only part of what we fetched. */
    uint64_t spared =
        reply->facts.status == 200 ? prefetch->bytes : MIN_OF(prefetch->bytes, reply->bytes);
    end(plan, prefetch, spared, reply->time_ms - reply->request.time_ms);
}

void prefetch_expire(struct plan *plan)
{
    struct ledger *ledger = &plan->ledger;
    for (uint32_t i = 0; ledger->landed.count && i < MIN_OF(ledger->landed.end, EXPIRY_SLOTS);
         i++) {
        ledger->hand = (ledger->hand + 1) % ledger->landed.end;
        struct prefetch *prefetch = table_peek(&ledger->landed, ledger->hand);
        if (prefetch && plan->model->now_ms >= prefetch->closes_ms)
            give_up(plan, prefetch);
    }
    FOR_CANDIDATES (candidate, &plan->queue)
        if (is_stale(plan, candidate))
            prefetch_skip(plan, candidate, COUNT_SKIP_STALE);
}

/* Used or wasted. */

static void count_outcome(struct plan *plan, const struct prefetch *prefetch, enum counter counter,
                          uint64_t saved_ms)
{
    const struct offer *offer = &prefetch->offer;
    bool served = prefetch->demand == DEMAND_SERVED && counter != COUNT_FAILED;
    ledger_count(&plan->ledger, offer->object, counter);
    counter_add(plan->squid->counters, COUNT_SAVED_MS, saved_ms);
    if (!prefetch->bytes)
        return;
    trust_note_outcome(&plan->squid->trust, offer->source, served, prefetch->bytes);
    if (!plan->observer)
        return;
    const struct object *object = objects_get(&plan->model->objects, offer->object);
    struct url_text room;
    struct span url =
        object ? span_of(objects_url(&plan->model->objects, object, &room)) : SPAN("");
    plan->observer(plan->observer_context, &(struct outcome){url, offer->source, counter, served,
                                                             prefetch->bytes, saved_ms});
}

/* `spared` is what a user would otherwise have fetched. */
static void end(struct plan *plan, struct prefetch *prefetch, uint64_t spared, int64_t waited_ms)
{
    struct squid_state *squid = plan->squid;
    bool served = prefetch->demand == DEMAND_SERVED;
    bool wanted = prefetch->imagined && prefetch->demand != DEMAND_NONE;
    /* The loan of one that nobody came for runs out by itself. */
    if (prefetch->demand != DEMAND_NONE)
        loans_close(&squid->loans, prefetch->offer.object,
                    served || wanted ? LOAN_USED : LOAN_UNUSED, plan->model->now_ms);
    if (prefetch->imagined) {
        counter_add(squid->counters, COUNT_DRY_RUN_WANTED, prefetch->demand == DEMAND_MISSED);
        budget_spend(&squid->budget, wanted ? -(double)prefetch->bytes : 0);
    } else {
        /* A hit that is reported is weighed in extra_traffic.c. */
        if (served && prefetch_is_budgeted(prefetch) && !prefetch->serves_ranges &&
            (prefetch->late || !squid->sees_hits || prefetch_is_patient(prefetch)))
            extra_traffic_spare(&squid->extra_traffic, spared);
        counter_add(squid->counters, COUNT_USED_BYTES, served ? spared : 0);
        count_outcome(
            plan, prefetch,
            prefetch->late ? COUNT_LATE
            : served       ? COUNT_USED
                           : COUNT_UNUSED,
            served && !prefetch->late ? (uint64_t)MAX_OF(prefetch->fetch_ms - waited_ms, 0) : 0);
    }
    ledger_remove_landed(&plan->ledger, prefetch);
}
