#include "engine/plan/plan.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "engine/model/guard.h"
#include "engine/plan/answers.h"
#include "engine/plan/limits.h"
#include "engine/plan/local/standing.h"
#include "engine/plan/paying.h"
#include "engine/plan/prefetch.h"

#include <stdlib.h>

enum {
    UNREACHABLE_MS = 1000,  /* before Squid is tried again */
    ASK_AHEAD_REQUESTS = 4, /* a more popular object has had its turn */
};

struct plan *plan_new(struct squid_state *squid)
{
    struct plan *plan = alloc_zeroed(1, sizeof *plan);
    plan->squid = squid;
    plan->model = squid->model;
    plan->settings = squid->settings;
    local_asks_init(&plan->local_asks);
    hosts_init(&plan->hosts, plan->model->seed);
    queue_init(&plan->queue);
    ledger_init(&plan->ledger, plan->model, plan->settings, squid->counters);
    return plan;
}

void plan_free(struct plan *plan)
{
    local_asks_free(&plan->local_asks);
    hosts_free(&plan->hosts);
    heap_free(&plan->overtaken);
    queue_free(&plan->queue);
    ledger_free(&plan->ledger);
    free(plan);
}

size_t plan_memory(const struct plan *plan)
{
    return hosts_memory(&plan->hosts) + table_memory(&plan->queue.table) +
           heap_memory(&plan->queue.by_priority) + table_memory(&plan->local_asks.table) +
           ledger_memory(&plan->ledger);
}

void plan_report(const struct plan *plan)
{
    counter_set(plan->squid->counters, COUNT_QUEUED, plan->queue.table.count);
    counter_set(plan->squid->counters, COUNT_OPEN, ledger_open_count(&plan->ledger));
}

void plan_note_request(struct plan *plan, const struct sighting *sighting,
                       const struct request_event *request)
{
    struct squid_state *squid = plan->squid;
    if (sighting->visit)
        plan->recent_profiles[plan->recent_count++ % PLAN_RECENT_PROFILES] =
            sighting->visit->profile;
    if (!sighting->object)
        return;
    if (request->unusual_headers)
        unusual_note(&squid->unusual, hash_span(request->url, plan->model->seed),
                     request->unusual_headers);
    if (!squid->lacks_time)
        budget_earn_ask(&squid->budget, plan->settings);
    prefetch_note_request(plan, sighting->object, request);
    if (!request->ranged)
        holdings_of(&squid->holdings, sighting->object)->awaited = true;
}

/* Two clients have wanted an object that could be prefetched. */
static bool is_worth_asking(const struct plan *plan, uint32_t id, const struct reply_event *reply)
{
    const struct object *object = objects_get(&plan->model->objects, id);
    return object && object->flags & OBJECT_SHARED && object->popularity < ASK_AHEAD_REQUESTS &&
           reply->facts.storable && !plan->squid->paused && !plan->settings->fetch_dry_run &&
           plan->settings->budget_extra_traffic > 0 && squid_state_is_priced(plan->squid) &&
           squid_state_room(plan->squid) == STATE_ACTIVE &&
           guard_check_facts(plan->model, object) == VERDICT_PASS;
}

static void ask_ahead(struct plan *plan, struct span url)
{
    struct url_text room;
    struct url parts;
    if (span_copy_to(url, room.text, sizeof room.text) &&
        guard_check_url(plan->model, room.text, &parts) == VERDICT_PASS &&
        !plan_host_is_paused(plan, parts.host))
        plan_consent(plan, room.text, true);
}

static void note_origin(struct plan *plan, uint32_t object, const struct reply_event *reply)
{
    const struct reply_facts *facts = &reply->facts;
    struct squid_state *squid = plan->squid;
    struct url url;
    if (!url_parse(reply->request.url, &url))
        return;
    uint64_t host = hosts_key(&plan->hosts, url.host);
    /* An origin that turns users away should not have to turn us away too. */
    hosts_note_reply(&plan->hosts, host,
                     reply->origin_failed ? &(struct reply_facts){.status = 503} : facts,
                     plan->model->now_ms);
    /* The origin's word should be in hand before the first prefetch from it is wanted. */
    if (plan->consent && is_worth_asking(plan, object, reply))
        ask_ahead(plan, reply->request.url);
    if (reply->result == RESULT_HIT && facts->storable)
        declines_note_kept(&squid->declines,
                           (struct decline_subject){
                               object, host, facts->size ? facts->size : reply->bytes, false});
    if (reply->result == RESULT_MISS && reply->request.is_get && !reply->aborted &&
        facts->status < 500 && !reply->request.belated)
        uplink_note_transfer(&squid->uplink,
                             &(struct crossing){.host = host,
                                                .bytes = reply_upstream_bytes(reply),
                                                .began_ms = reply->request.time_ms,
                                                .ended_ms = reply->time_ms});
}

struct noted_reply plan_note_reply(struct plan *plan, uint32_t object,
                                   const struct reply_event *reply)
{
    if (reply->request.speculative || reply->result == RESULT_LOCAL)
        return (struct noted_reply){.event = reply};
    note_origin(plan, object, reply);
    if (object)
        prefetch_note_reply(plan, object, reply);
    struct noted_reply noted = squid_state_note_reply(plan->squid, object, reply);
    standing_restore(&plan->local_asks, plan->squid, object, 0, noted.lost_uses);
    return noted;
}

void plan_warm(const struct plan *plan, uint32_t object)
{
    const struct holdings *holdings = &plan->squid->holdings;
    uint32_t slot = object_slot(object);
    if (slot < holdings->capacity)
        warm_both_ends(&holdings->items[slot], sizeof(struct holding));
    objects_warm(&plan->model->objects, object);
}

bool plan_wants(struct plan *plan, uint32_t object)
{
    const struct object *known = objects_get(&plan->model->objects, object);
    /* Another client may want another variant. */
    return known && !(known->flags & OBJECT_ERROR) &&
           (known->vary || !market_is_safe(&plan->squid->market,
                                           holdings_of_variant(&plan->squid->holdings, object, 0)));
}

bool plan_wants_variant(struct plan *plan, uint32_t object, uint32_t profile)
{
    const struct object *known = objects_get(&plan->model->objects, object);
    if (!known || !known->vary || known->flags & OBJECT_ERROR)
        return plan_wants(plan, object);
    struct variant_memo *memo = &plan->memo;
    if (memo->vary != known->vary || memo->of_client != profile ||
        memo->of_object != known->profile) {
        struct span headers[VARY_HEADER_COUNT];
        if (!profiles_select(&plan->model->profiles, known->vary, profile, known->profile, headers))
            return true;
        *memo = (struct variant_memo){profile, known->profile, known->vary,
                                      profiles_variant(known->vary, headers)};
    }
    return !market_is_safe(&plan->squid->market,
                           holdings_of_variant(&plan->squid->holdings, object, memo->variant));
}

enum counter plan_offer(struct plan *plan, const struct offer *offer)
{
    return prefetch_offer(plan, offer);
}

bool plan_ask_locally(struct plan *plan, enum ask_kind kind, uint32_t object, uint32_t profile)
{
    return local_asks_add(&plan->local_asks, kind, object, profile);
}

bool plan_buy_local_ask(struct plan *plan, enum ask_kind kind, const struct offer *offer,
                        uint16_t variant)
{
    struct squid_state *squid = plan->squid;
    struct candidate bought = {.offer = *offer};
    if (kind == ASK_TOUCH && !squid_state_counts_touches(squid))
        return false;
    if (squid->paused || plan->settings->fetch_dry_run ||
        !local_asks_have_room(&plan->local_asks) ||
        experiment_holds_out(&squid->experiment, plan->model,
                             objects_get(&plan->model->objects, offer->object)))
        return false;
    bool paid = kind == ASK_TOUCH && squid_state_is_priced(squid)
                    ? paying_buy(squid, kind, &bought, variant) == VERDICT_PASS
                    : budget_take_ask(&squid->budget);
    return paid && plan_ask_locally(plan, kind, offer->object, offer->profile);
}

static void judge_answer(struct plan *plan, uint32_t object, struct answer *answer)
{
    const struct object *known = objects_get(&plan->model->objects, object);
    struct url_text room;
    if (known && plan->squid->storage)
        squid_state_judge(plan->squid, span_of(objects_url(&plan->model->objects, known, &room)),
                          answer->kind == ANSWER_HELD, &answer->facts);
}

struct noted_answer plan_answer(struct plan *plan, uint32_t ticket, struct answer *answer)
{
    struct noted_answer noted;
    if (ticket & LOCAL_ASK_TICKET) {
        struct local_ask local = local_asks_finish(&plan->local_asks, ticket);
        noted = (struct noted_answer){.answer = answer, .kind = local.kind, .object = local.object};
        judge_answer(plan, local.object, answer);
        if (local.restoring && answer->kind == ANSWER_HELD)
            standing_continue(&plan->local_asks, plan->squid, &local);
        else if (local.kind == ASK_TOUCH)
            answers_learn_touch(plan->squid, &local, answer);
    } else {
        const struct prefetch *sent = table_at(&plan->ledger.sent, ticket);
        judge_answer(plan, sent->offer.object, answer);
        struct offer offer = prefetch_answer(plan, ticket, answer);
        noted = (struct noted_answer){answer, prefetch_ask_kind(&offer), offer.source, offer.object,
                                      offer};
    }
    /* The long-term Squid may be down while the front one works. */
    if (answer->kind == ANSWER_UNREACHABLE && !ask_traits(noted.kind).long_term)
        plan->unreachable_until_ms = plan->model->now_ms + UNREACHABLE_MS;
    return noted;
}

void plan_drop_run(struct plan *plan, uint32_t run)
{
    prefetch_skip_run(plan, run, COUNT_SKIP_UNWANTED);
}

void plan_observe(struct plan *plan, outcome_observer *observer, void *context)
{
    plan->observer = observer;
    plan->observer_context = context;
}

void plan_follow_load(const struct plan *plan, struct settings *view)
{
    limits_follow(plan->squid, view);
}

void plan_require_consent(struct plan *plan, consent_source *source, void *context)
{
    plan->consent = source;
    plan->consent_context = context;
}

void plan_note_consent(struct plan *plan)
{
    queue_rewind(&plan->queue);
}

void plan_reconfigure(struct plan *plan)
{
    const struct objects *objects = &plan->model->objects;
    plan->squid->uplink.caps.opens_ms = 0;
    plan->squid->uplink.caps.refused = false;
    FOR_CANDIDATES (candidate, &plan->queue) {
        const struct object *object = objects_get(objects, candidate->offer.object);
        struct url_text text;
        struct url url;
        enum counter verdict =
            object ? guard_check_url(plan->model, objects_url(objects, object, &text), &url)
                   : COUNT_SKIP_UNKNOWN;
        if (verdict != VERDICT_PASS)
            prefetch_skip(plan, candidate, verdict);
    }
    queue_rewind(&plan->queue);
}

void plan_tick(struct plan *plan)
{
    prefetch_expire(plan);
}

bool plan_is_prefetching(const struct plan *plan, uint32_t object)
{
    return ledger_find(&plan->ledger.sent, object) || ledger_find(&plan->ledger.landed, object);
}

bool plan_is_queued(const struct plan *plan, uint32_t object)
{
    return queue_find(&plan->queue, object) != NULL;
}

bool plan_host_is_paused(const struct plan *plan, struct span host)
{
    return hosts_paused(&plan->hosts, hosts_key(&plan->hosts, host), plan->model->now_ms);
}

const struct decision *plan_decision(const struct plan *plan, uint32_t object)
{
    const struct decision *decision = decisions_place(&plan->ledger.decisions, object);
    return decision->object == object ? decision : NULL;
}
