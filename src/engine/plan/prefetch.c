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

enum {
    AWAITED_S = 10, /* how long a user's own fetch is taken to be under way */
    SURPRISE_FACTOR = 4,
    SURPRISE_BYTES = 64 * 1024,
    LONGEST_WAIT_MS = 24 * 3600 * 1000,
    /* How long a reply may take, after a user's request, before we stop waiting for it. Without
     * the feed only a miss is reported, as soon as its headers are in. */
    REPLY_WAIT_MS = 600 * 1000,
    MISS_WAIT_MS = 5 * 1000,
    ROUNDING_MS = 2, /* of a start that is worked out from Squid's duration */
    EXPIRY_SLOTS = 256,
};

#define PROBABLY_HELD 0.5F

static struct prefetch *land(struct plan *plan, const struct prefetch *prefetch, int64_t closes_ms);
static void end(struct plan *plan, struct prefetch *prefetch, uint64_t spared, int64_t waited_ms);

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
    const struct holding *holding = holdings_of(&squid->holdings, offer->object);
    if (holding->state == HOLDING_FAILED && now_s < holding->until_s)
        return COUNT_SKIP_FAILED;
    if (holding->awaited && now_s - object->requested_s < (squid->sees_hits ? AWAITED_S : 1))
        return COUNT_SKIP_REQUESTED;
    if (!source_has(offer->source, TRAIT_RENEWS) && !squid_state_is_priced(squid) &&
        !holding_in_doubt(&squid->holdings, holding) &&
        holding_is_fresh(holding, profiles_variant(object->vary, headers), now_s) &&
        (now_s - holding->seen_s) * 1000LL < plan->settings->fetch_recheck_after)
        return COUNT_SKIP_HELD;
    return ledger_is_sent(&plan->ledger, offer->object) ? COUNT_SKIP_DUPLICATE : VERDICT_PASS;
}

enum counter prefetch_buy(struct plan *plan, enum ask_kind kind, struct offer *offer,
                          uint16_t variant)
{
    struct squid_state *squid = plan->squid;
    const struct object *object = objects_get(&plan->model->objects, offer->object);
    double trust = trust_in(&squid->trust, offer->source);
    /* The others are for no visit in particular. */
    double odds = kind == ASK_FETCH ? offer->odds : 0;
    struct appraisal appraisal =
        market_appraise(&squid->market, kind, odds * trust, object,
                        holdings_of(&squid->holdings, offer->object), variant);
    /* A loan itself drives up the price of bytes, which must not stop the run that took it. */
    bool exempt =
        (offer->on_credit || source_has(offer->source, TRAIT_UNPRICED)) && appraisal.held <= 0.5;
    if (appraisal.profit <= 0 && !exempt)
        return appraisal.held > 0.5 && kind != ASK_REFRESH ? COUNT_SKIP_HELD
                                                           : COUNT_SKIP_UNPROFITABLE;
    if (kind != ASK_TOUCH && trust < TRUST_LEAST)
        return COUNT_SKIP_THROTTLED;
    if (!budget_take_ask(&squid->budget))
        return COUNT_SKIP_NO_ASKS;
    squid->market.balance -= appraisal.displaced;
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
    enum counter verdict = check(plan, &offer, headers);
    if (verdict != VERDICT_PASS)
        return verdict;
    const struct object *object = objects_get(&model->objects, offer.object);
    if (squid_state_is_priced(plan->squid))
        verdict = prefetch_buy(plan, prefetch_ask_kind(&offer), &offer,
                               profiles_variant(object->vary, headers));
    if (verdict != VERDICT_PASS)
        return verdict;
    struct url_text text;
    /* Parsing the URL costs more than all the rest, so it comes last; the ask is given back. */
    if ((verdict = guard_check_url(model, objects_url(&model->objects, object, &text), &url)) !=
        VERDICT_PASS) {
        plan->squid->budget.asks += squid_state_is_priced(plan->squid);
        return verdict;
    }
    if (plan->queue.table.count >= plan->settings->fetch_queue) {
        struct candidate *weakest = queue_weakest(&plan->queue);
        if (weakest->priority > offer.odds)
            return COUNT_SKIP_QUEUE_FULL;
        prefetch_skip(plan, weakest, COUNT_SKIP_QUEUE_FULL);
    }
    struct candidate *candidate = queue_add(&plan->queue, offer.object);
    candidate->offer = offer;
    candidate->host = hosts_key(&plan->hosts, url.host);
    candidate->named_ms = model->now_ms;
    queue_rank(&plan->queue, candidate, offer.odds, object->size);
    return VERDICT_PASS;
}

enum counter prefetch_offer(struct plan *plan, const struct offer *offer)
{
    struct candidate *queued = queue_find(&plan->queue, offer->object);
    enum counter verdict = queued                ? COUNT_SKIP_DUPLICATE
                           : plan->squid->paused ? COUNT_SKIP_PAUSED
                                                 : admit(plan, *offer);
    if (queued) {
        queued->named_ms = plan->model->now_ms;
        queued->offer.on_credit |= offer->on_credit;
        queue_rank(&plan->queue, queued, queued->priority + offer->odds, queued->bytes);
    }
    counter_add(plan->squid->counters, COUNT_PREDICTED, 1);
    if (verdict != VERDICT_PASS)
        ledger_count(&plan->ledger, offer->object, verdict);
    return verdict;
}

/* Queued, until it is skipped or sent. dispatch.c says whose turn it is. */

void prefetch_skip(struct plan *plan, struct candidate *candidate, enum counter reason)
{
    ledger_count(&plan->ledger, candidate->offer.object, reason);
    queue_remove(&plan->queue, candidate);
}

static enum turn skip(struct plan *plan, struct candidate *candidate, enum counter reason)
{
    prefetch_skip(plan, candidate, reason);
    return TURN_SKIPPED;
}

static bool is_stale(const struct plan *plan, const struct candidate *candidate)
{
    return plan->model->now_ms - candidate->named_ms > plan->settings->fetch_max_wait;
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
        check(plan, offer, headers) != VERDICT_PASS)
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

/* TURN_SENT if the daily cap and the budget leave room for the candidate. */
static enum turn find_bytes(struct plan *plan, struct candidate *candidate, uint32_t size)
{
    struct caps *caps = &plan->squid->uplink.caps;
    const struct budget *budget = &plan->squid->budget;
    double over_cap = MAX_OF(size, 1) - caps_bytes_left(caps, plan->settings);
    if (over_cap > (double)caps->reserved_bytes) {
        caps->refused = true;
        return prefetch_touch_instead(plan, candidate)
                   ? TURN_SKIPPED
                   : skip(plan, candidate, COUNT_SKIP_DAILY_CAP);
    }
    double lacking = MAX_OF(size, 1) - budget_available(budget, plan->settings);
    if (candidate->offer.on_credit)
        lacking -= budget->credit;
    if (lacking > budget->reserved)
        return squid_state_is_priced(plan->squid) && prefetch_touch_instead(plan, candidate)
                   ? TURN_SKIPPED
                   : skip(plan, candidate, COUNT_SKIP_BUDGET);
    return lacking > 0 || over_cap > 0 ? TURN_AWAITS_BYTES : TURN_SENT;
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
                           fmax(budget_available(&plan->squid->budget, settings), SURPRISE_BYTES));
    return (uint64_t)most;
}

/* Follows what a dry run would have fetched, as if it had landed at once. */
static void imagine(struct plan *plan, struct prefetch *prefetch, const struct object *object)
{
    int64_t lifetime_ms = object->lifetime_s ? object->lifetime_s * 1000LL : LONGEST_WAIT_MS;
    prefetch->imagined = true;
    land(plan, prefetch, prefetch->sent_ms + lifetime_ms);
    budget_spend(&plan->squid->budget, (double)prefetch->bytes);
    counter_add(plan->squid->counters, COUNT_DRY_RUN_BYTES, prefetch->bytes);
}

enum turn prefetch_take_turn(struct plan *plan, struct candidate *candidate, struct ask *ask)
{
    const struct model *model = plan->model;
    if (hosts_under_way(&plan->hosts, candidate->host) >= plan->settings->fetch_per_host)
        return TURN_AWAITS_HOST;
    enum counter verdict = is_stale(plan, candidate) ? COUNT_SKIP_STALE
                           : hosts_paused(&plan->hosts, candidate->host, model->now_ms)
                               ? COUNT_SKIP_BACKOFF
                               : check(plan, &candidate->offer, ask->headers);
    if (verdict != VERDICT_PASS)
        return skip(plan, candidate, verdict);
    const struct object *object = objects_get(&model->objects, candidate->offer.object);
    enum turn turn = find_bytes(plan, candidate, object->size);
    if (turn != TURN_SENT)
        return turn;

    struct prefetch prefetch = {
        .offer = candidate->offer,
        .host = candidate->host,
        .bytes = object->size,
        .sent_ms = model->now_ms,
        .variant = profiles_variant(object->vary, ask->headers),
        .vary = object->vary,
    };
    ask->kind = prefetch_ask_kind(&prefetch.offer);
    ask->min_fresh_s = 0;
    if (ask->kind == ASK_REFRESH) {
        /* Any copy with less than half its life left is the one that we mean to replace. */
        ask->min_fresh_s = object->lifetime_s / 2;
        prefetch.useful_s = holdings_of(&plan->squid->holdings, prefetch.offer.object)->until_s;
    }
    if (plan->settings->fetch_dry_run) {
        imagine(plan, &prefetch, object);
        return skip(plan, candidate, COUNT_SKIP_DRY_RUN);
    }
    const char *url = objects_url(&model->objects, object, &plan->url);
    enum consent consent = plan_consent(plan, url);
    if (consent != CONSENT_GIVEN)
        return consent == CONSENT_PENDING ? TURN_AWAITS_HOST
                                          : skip(plan, candidate, plan_consent_reason(consent));
    ask->ticket = prefetch_send(plan, &prefetch);
    ask->url = span_of(url);
    ask->vary = object->vary;
    ask->expected_bytes = object->size;
    ask->most_bytes = most_bytes(plan, object);
    queue_remove(&plan->queue, candidate);
    return TURN_SENT;
}

/* Sent. */

static bool is_budgeted(const struct prefetch *prefetch)
{
    return !source_has(prefetch->offer.source, TRAIT_UNBUDGETED);
}

uint32_t prefetch_send(struct plan *plan, const struct prefetch *prefetch)
{
    if (is_budgeted(prefetch))
        budget_reserve(&plan->squid->budget, prefetch->bytes);
    uplink_reserve(&plan->squid->uplink, prefetch->bytes);
    hosts_begin(&plan->hosts, prefetch->host, plan->model->now_ms);
    ledger_count(&plan->ledger, prefetch->offer.object, COUNT_ASKED);
    return ledger_add_sent(&plan->ledger, prefetch);
}

/* Answered: held, failed or landed. */

/* Puts the bytes that it took in the place of those that were reserved. */
static void charge(struct plan *plan, struct prefetch *prefetch, const struct answer *answer)
{
    struct squid_state *squid = plan->squid;
    uint64_t bytes = answer->kind == ANSWER_REVALIDATED ? ROUND_TRIP_BYTES
                     : answer->kind == ANSWER_HELD      ? 0
                                                        : answer->bytes;
    prefetch->fetch_ms = (uint32_t)(plan->model->now_ms - prefetch->sent_ms);
    uplink_settle(&squid->uplink, prefetch->bytes, answer->kind == ANSWER_UNREACHABLE ? 0 : bytes,
                  prefetch->fetch_ms);
    if (is_budgeted(prefetch))
        budget_settle(&squid->budget, prefetch->bytes, bytes);
    counter_add(squid->counters, COUNT_PREFETCH_BYTES, bytes);
    counter_add(squid->counters, COUNT_CHARGED_BYTES, is_budgeted(prefetch) ? bytes : 0);
    if (bytes)
        trust_note_fetch(&squid->trust, prefetch->offer.source, prefetch->offer.odds);
    prefetch->bytes = bytes;
}

static void leave_host(struct plan *plan, const struct prefetch *prefetch,
                       const struct answer *answer)
{
    bool broke_off = answer->kind == ANSWER_BROKEN && answer->facts.status < 400;
    if (answer->kind != ANSWER_HELD && answer->kind != ANSWER_UNREACHABLE)
        hosts_note_reply(&plan->hosts, prefetch->host,
                         broke_off ? &(struct reply_facts){0} : &answer->facts,
                         plan->model->now_ms);
    hosts_end(&plan->hosts, prefetch->host, plan->model->now_ms);
    queue_rewind(&plan->queue);
}

/* What is queued of a run lies beyond the member that proved absent. */
static void skip_run(struct plan *plan, uint32_t run)
{
    FOR_CANDIDATES (candidate, &plan->queue)
        if (candidate->offer.run == run)
            prefetch_skip(plan, candidate, COUNT_SKIP_FAILED);
}

static void await_reply(const struct plan *plan, struct prefetch *prefetch)
{
    prefetch->closes_ms =
        plan->model->now_ms + (plan->squid->sees_hits ? REPLY_WAIT_MS : MISS_WAIT_MS);
}

struct offer prefetch_answer(struct plan *plan, uint32_t ticket, const struct answer *answer)
{
    struct prefetch prefetch = ledger_take_sent(&plan->ledger, ticket);
    const struct offer *offer = &prefetch.offer;
    charge(plan, &prefetch, answer);
    leave_host(plan, &prefetch, answer);
    struct lesson lesson = answers_learn(plan->squid, &prefetch, answer);
    if (lesson.ends_run)
        skip_run(plan, offer->run);

    if (answer->kind == ANSWER_HELD || !lesson.stored) {
        if (prefetch.bytes)
            trust_note_outcome(&plan->squid->trust, offer->source, false, prefetch.bytes);
        ledger_count(&plan->ledger, offer->object,
                     answer->kind == ANSWER_HELD ? COUNT_HELD : COUNT_FAILED);
        return *offer;
    }
    ledger_count(&plan->ledger, offer->object, COUNT_FETCHED);
    /* `until_s` errs early, and a last-moment hit must still count. */
    struct prefetch *landed = land(plan, &prefetch, ((int64_t)lesson.until_s + 3) * 1000);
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
    landed->closes_ms = MIN_OF(closes_ms, plan->model->now_ms + LONGEST_WAIT_MS);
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

void prefetch_note_reply(struct plan *plan, uint32_t object, const struct reply_event *reply)
{
    bool served = reply->result == RESULT_HIT || reply->result == RESULT_JOINED;
    struct prefetch *prefetch = find(plan, &plan->ledger.sent, object, &reply->request);
    if (prefetch && prefetch->demand == DEMAND_WAITING)
        prefetch->demand = served ? DEMAND_SERVED : DEMAND_MISSED;

    prefetch = find(plan, &plan->ledger.landed, object, &reply->request);
    if (!prefetch || prefetch->demand != DEMAND_WAITING)
        return;
    prefetch->demand = served ? DEMAND_SERVED : DEMAND_MISSED;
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

static void count_use(struct plan *plan, const struct prefetch *prefetch, uint64_t spared,
                      int64_t waited_ms)
{
    struct squid_state *squid = plan->squid;
    /* A hit that is reported is weighed in extra_traffic.c. */
    if (is_budgeted(prefetch) && (prefetch->late || !squid->sees_hits))
        extra_traffic_spare(&squid->extra_traffic, spared);
    counter_add(squid->counters, COUNT_USED_BYTES, spared);
    if (!prefetch->late && prefetch->fetch_ms > waited_ms)
        counter_add(squid->counters, COUNT_SAVED_MS, (uint64_t)(prefetch->fetch_ms - waited_ms));
}

/* `spared` is what a user would otherwise have fetched. */
static void end(struct plan *plan, struct prefetch *prefetch, uint64_t spared, int64_t waited_ms)
{
    struct squid_state *squid = plan->squid;
    bool served = prefetch->demand == DEMAND_SERVED;
    if (prefetch->imagined) {
        counter_add(squid->counters, COUNT_DRY_RUN_WANTED, prefetch->demand == DEMAND_MISSED);
        if (prefetch->demand != DEMAND_NONE)
            budget_spend(&squid->budget, -(double)prefetch->bytes);
    } else {
        trust_note_outcome(&squid->trust, prefetch->offer.source, served, prefetch->bytes);
        ledger_count(&plan->ledger, prefetch->offer.object,
                     prefetch->late ? COUNT_LATE
                     : served       ? COUNT_USED
                                    : COUNT_UNUSED);
        if (served)
            count_use(plan, prefetch, spared, waited_ms);
    }
    ledger_remove_landed(&plan->ledger, prefetch);
}
