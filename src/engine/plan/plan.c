#include "engine/plan/plan.h"

#include "base/alloc.h"
#include "engine/plan/guard.h"

enum {
    AWAITED_S = 10,         /* how long a user's own fetch is taken to be under way */
    FAILURE_MEMORY_S = 600, /* before a URL that failed is tried again */
    UNREACHABLE_MS = 1000,  /* before Squid is tried again */
    ROUND_TRIP_BYTES = 500, /* what a revalidation is charged */
};

void plan_init(struct plan *plan, struct model *model, struct counters *counters)
{
    *plan = (struct plan){.model = model, .counters = counters};
    hosts_init(&plan->hosts, model->seed);
    queue_init(&plan->queue);
    ledger_init(&plan->ledger, model, counters);
}

void plan_free(struct plan *plan)
{
    holdings_free(&plan->holdings);
    hosts_free(&plan->hosts);
    queue_free(&plan->queue);
    ledger_free(&plan->ledger);
}

size_t plan_memory(const struct plan *plan)
{
    return holdings_memory(&plan->holdings) + table_memory(&plan->hosts.table) +
           table_memory(&plan->queue.table) + ledger_memory(&plan->ledger);
}

void plan_report(const struct plan *plan)
{
    double available = budget_available(&plan->ledger.budget, plan->model->settings);
    counter_set(plan->counters, COUNT_QUEUED, plan->queue.table.count);
    counter_set(plan->counters, COUNT_OPEN, ledger_open_count(&plan->ledger));
    counter_set(plan->counters, COUNT_BUDGET_BYTES, (uint64_t)fmin(fmax(available, 0), 0x1p53));
}

static void skip(struct plan *plan, struct candidate *candidate, enum counter reason)
{
    counter_add(plan->counters, reason, 1);
    queue_remove(&plan->queue, candidate);
}

void plan_note_request(struct plan *plan, uint32_t object, const struct request_event *request)
{
    const struct object *facts = objects_get(&plan->model->objects, object);
    ledger_note_request(&plan->ledger, object, profiles_variant(facts->vary, request->headers));
    if (request->ranged)
        return;
    holdings_of(&plan->holdings, object)->awaited = true;
    struct candidate *candidate = queue_find(&plan->queue, object);
    if (candidate)
        skip(plan, candidate, COUNT_SKIP_REQUESTED);
}

static void count_traffic(struct plan *plan, const struct reply_event *reply)
{
    uint64_t upstream = reply->result == RESULT_MISS          ? reply->bytes
                        : reply->result == RESULT_REVALIDATED ? ROUND_TRIP_BYTES
                                                              : 0;
    counter_add(plan->counters, COUNT_REPLIES, 1);
    counter_add(plan->counters, COUNT_HITS, reply->result == RESULT_HIT);
    counter_add(plan->counters, COUNT_USER_BYTES, reply->bytes);
    counter_add(plan->counters, COUNT_UPSTREAM_BYTES, upstream);
    if (upstream)
        budget_earn(&plan->ledger.budget, plan->model->settings, upstream);
}

void plan_note_reply(struct plan *plan, uint32_t object, const struct reply_event *reply)
{
    const struct reply_facts *facts = &reply->facts;
    if (reply->request.speculative || reply->result == RESULT_LOCAL)
        return;
    count_traffic(plan, reply);

    /* An origin that turns users away should not have to turn us away too. */
    struct url url;
    if ((facts->status == 429 || facts->status == 503) && url_parse(reply->request.url, &url))
        hosts_note_reply(&plan->hosts, hosts_key(&plan->hosts, url.host), facts,
                         plan->model->now_ms);

    const struct object *known = objects_get(&plan->model->objects, object);
    if (!known)
        return;
    uint16_t variant = profiles_variant(known->vary, reply->request.headers);
    ledger_note_reply(&plan->ledger, object, variant, reply);
    struct holding *holding = holdings_of(&plan->holdings, object);
    holding->awaited = false;
    if (facts->storable &&
        (reply->result != RESULT_MISS || (facts->status == 200 && !reply->aborted)))
        holding_note_stored(holding, facts, variant, model_now_s(plan->model));
}

/* The checks on an object that are made both when it is named and when its turn comes. */
static enum counter check_object(struct plan *plan, uint32_t id, uint32_t profile,
                                 struct span headers[VARY_HEADER_COUNT])
{
    const struct model *model = plan->model;
    const struct object *object = objects_get(&model->objects, id);
    enum counter verdict = object ? guard_check_facts(model, object) : COUNT_SKIP_UNKNOWN;
    if (verdict != VERDICT_PASS)
        return verdict;
    if (!profiles_select(&model->profiles, object->vary, profile, object->profile, headers))
        return COUNT_SKIP_VARY;

    uint32_t now_s = model_now_s(model);
    const struct holding *holding = holdings_of(&plan->holdings, id);
    if (holding->state == HOLDING_FAILED && now_s < holding->until_s)
        return COUNT_SKIP_FAILED;
    if (holding->awaited && now_s - object->requested_s < (plan->ledger.sees_hits ? AWAITED_S : 1))
        return COUNT_SKIP_REQUESTED;
    if (holding_is_fresh(holding, profiles_variant(object->vary, headers), now_s) &&
        (now_s - holding->seen_s) * 1000LL < model->settings->fetch_recheck_after)
        return COUNT_SKIP_HELD;
    return ledger_is_asking(&plan->ledger, id) ? COUNT_SKIP_DUPLICATE : VERDICT_PASS;
}

static enum counter enqueue(struct plan *plan, uint32_t object, uint32_t profile, float odds)
{
    const struct model *model = plan->model;
    struct candidate *candidate = queue_find(&plan->queue, object);
    enum counter verdict = COUNT_SKIP_DUPLICATE;
    if (!candidate) {
        struct span headers[VARY_HEADER_COUNT];
        struct url url;
        if ((verdict = check_object(plan, object, profile, headers)) != VERDICT_PASS ||
            (verdict = guard_check_url(model, objects_get(&model->objects, object)->url, &url)) !=
                VERDICT_PASS)
            return verdict;
        if (plan->queue.table.count >= model->settings->fetch_queue) {
            struct candidate *weakest = queue_weakest(&plan->queue);
            if (weakest->priority > odds)
                return COUNT_SKIP_QUEUE_FULL;
            skip(plan, weakest, COUNT_SKIP_QUEUE_FULL);
        }
        candidate = queue_add(&plan->queue, object);
        candidate->host = hosts_key(&plan->hosts, url.host);
        candidate->profile = profile;
    }
    candidate->named_ms = model->now_ms;
    candidate->priority += odds;
    return verdict;
}

void plan_offer(struct plan *plan, uint32_t object, uint32_t profile, float odds)
{
    counter_add(plan->counters, COUNT_PREDICTED, 1);
    enum counter verdict = enqueue(plan, object, profile, odds);
    if (verdict != VERDICT_PASS)
        counter_add(plan->counters, verdict, 1);
}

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
    enum counter verdict =
        is_stale(plan, candidate) ? COUNT_SKIP_STALE
        : hosts_paused(&plan->hosts, candidate->host, model->now_ms)
            ? COUNT_SKIP_BACKOFF
            : check_object(plan, candidate->object, candidate->profile, ask->headers);
    if (verdict != VERDICT_PASS) {
        skip(plan, candidate, verdict);
        return false;
    }

    const struct object *object = objects_get(&model->objects, candidate->object);
    double lacking = MAX_OF(object->size, 1) - budget_available(&plan->ledger.budget, settings);
    if (lacking > 0) {
        /* Asks under way give their reserve back if Squid has the object already. */
        if (lacking > plan->ledger.budget.reserved)
            skip(plan, candidate, COUNT_SKIP_BUDGET);
        return false;
    }
    struct entry entry = {
        .object = candidate->object,
        .host = candidate->host,
        .bytes = object->size,
        .asked_ms = model->now_ms,
        .variant = profiles_variant(object->vary, ask->headers),
    };
    if (settings->fetch_dry_run) {
        ledger_imagine(&plan->ledger, &entry);
        skip(plan, candidate, COUNT_SKIP_DRY_RUN);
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
    if (plan->ledger.flights.count >= plan->model->settings->fetch_concurrency ||
        plan->model->now_ms < plan->unreachable_until_ms)
        return false;
    for (struct candidate *next = queue_next(&plan->queue, NULL); next;) {
        struct candidate *candidate = next;
        next = queue_next(&plan->queue, candidate);
        if (try_to_send(plan, candidate, ask))
            return true;
    }
    return false;
}

/* Learns what an answer says of the object, and returns its holding if Squid now has it. */
static const struct holding *learn_answer(struct plan *plan, const struct entry *entry,
                                          const struct answer *answer)
{
    struct object *object = objects_get(&plan->model->objects, entry->object);
    if (!object)
        return NULL;
    const struct reply_facts *facts = &answer->facts;
    uint32_t now_s = model_now_s(plan->model);
    struct holding *holding = holdings_of(&plan->holdings, entry->object);
    uint8_t vary = object->vary;
    if (facts->status == 200 && answer->kind != ANSWER_HELD)
        object_learn_reply(object, facts, MAX_OF(facts->size, answer->bytes));
    /* A copy under another Vary is not the one that users will be looking for. */
    bool stored = facts->status == 200 && facts->storable && facts->vary == vary;
    if (answer->kind == ANSWER_HELD || (answer->kind != ANSWER_BROKEN && stored)) {
        holding_note_stored(holding, facts, entry->variant, now_s);
        return holding;
    }
    holding->state = HOLDING_FAILED;
    holding->until_s = now_s + FAILURE_MEMORY_S;
    return NULL;
}

void plan_answer(struct plan *plan, uint32_t ticket, const struct answer *answer)
{
    int64_t now_ms = plan->model->now_ms;
    const struct entry *entry = table_at(&plan->ledger.flights, ticket);
    if (answer->kind == ANSWER_UNREACHABLE) {
        plan->unreachable_until_ms = now_ms + UNREACHABLE_MS;
        hosts_end(&plan->hosts, entry->host, now_ms);
        ledger_close(&plan->ledger, ticket, COUNT_FAILED, 0);
        return;
    }
    if (answer->kind != ANSWER_HELD) {
        struct reply_facts broken = {0};
        hosts_note_reply(
            &plan->hosts, entry->host,
            answer->kind == ANSWER_BROKEN && answer->facts.status < 400 ? &broken : &answer->facts,
            now_ms);
    }
    hosts_end(&plan->hosts, entry->host, now_ms);

    const struct holding *holding = learn_answer(plan, entry, answer);
    uint64_t bytes = answer->kind == ANSWER_REVALIDATED ? ROUND_TRIP_BYTES : answer->bytes;
    if (answer->kind == ANSWER_HELD)
        ledger_close(&plan->ledger, ticket, COUNT_HELD, 0);
    else if (holding)
        ledger_land(&plan->ledger, ticket, bytes, holding->until_s);
    else
        ledger_close(&plan->ledger, ticket, COUNT_FAILED, bytes);
}

void plan_tick(struct plan *plan)
{
    ledger_expire(&plan->ledger);
    for (struct candidate *next = queue_next(&plan->queue, NULL); next;) {
        struct candidate *candidate = next;
        next = queue_next(&plan->queue, candidate);
        if (is_stale(plan, candidate))
            skip(plan, candidate, COUNT_SKIP_STALE);
    }
}
