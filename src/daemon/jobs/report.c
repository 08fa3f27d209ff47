#include "daemon/jobs/report.h"

#include "base/alloc.h"
#include "base/json_text.h"
#include "daemon/clock.h"
#include "engine/pinning.h"

enum {
    MOST_EXAMPLES = 3
};

/* What is known of an item now. */
struct standing {
    enum manual_outcome outcome;
    enum manual_outcome shortfall; /* of one that is held; MANUAL_PENDING for none */
    int64_t fresh_until_s;
};

/* The last time at which the objects are wanted and link.hours bars their renewal, or 0. */
static int64_t last_closed_s(const struct worker *worker)
{
    const struct job_record *record = worker->record;
    int64_t now_s = clock_unix_ms() / 1000;
    int64_t to_local_s = (clock_now_ms() + clock_local_offset_ms()) / 1000 - now_s;
    int64_t until_s = job_record_until_s(record);
    int64_t from_s = MAX_OF(MAX_OF(record->order.by_s, now_s), until_s - DAY_MINUTES * 60L);
    for (int64_t at_s = until_s; at_s >= from_s; at_s -= 60)
        if (hours_wait_minutes(&worker->squid->settings->link_hours,
                               (unsigned)((at_s + to_local_s) / 60 % DAY_MINUTES)))
            return at_s;
    return 0;
}

static struct standing standing_of(const struct worker *worker, const struct job_item *item,
                                   int64_t closed_s)
{
    const struct job_record *record = worker->record;
    struct standing standing = {.outcome = item->outcome, .fresh_until_s = item->expires_s};
    int64_t until_s = job_record_until_s(record);
    if (!manual_outcome_is_held(item->outcome) || !until_s || item->unread == MANUAL_LIVE)
        return standing;
    bool is_renewed = item->pinned && item->lifetime_s >= PIN_SHORTEST_LIFETIME_S;
    if (item->pinned && record->state == JOB_KEEPING) {
        struct pin_state pin = engine_pin_state(worker->squid->engine, span_of(item->url));
        int64_t now_ms = clock_now_ms();
        standing.outcome = pin.lost ? MANUAL_EVICTED : standing.outcome;
        if (pin.pinned)
            standing.fresh_until_s = (clock_unix_ms() + pin.expires_ms - now_ms) / 1000;
        /* Once users are due, a promise to renew it is not enough. */
        is_renewed &=
            !pin.pinned || pin.expires_ms > now_ms || record->order.by_s * 1000 > clock_unix_ms();
    }
    bool is_barred = is_renewed && standing.fresh_until_s < closed_s;
    if (is_renewed && !is_barred)
        standing.fresh_until_s = MAX_OF(standing.fresh_until_s, until_s);
    if (standing.fresh_until_s < until_s)
        standing.shortfall = is_barred ? MANUAL_NOT_RENEWED : MANUAL_EXPIRES_SOON;
    else if (!item->pinned && record->finished_s < until_s)
        standing.shortfall =
            worker->squid->settings->tier_layout == LAYOUT_OFF ? MANUAL_NO_TIER : MANUAL_NO_ROOM;
    return standing;
}

static bool is_failure(enum manual_outcome outcome)
{
    return outcome > MANUAL_FOLLOWED;
}

struct problem {
    json_int_t count;
    json_int_t bytes;
    json_t *examples;
};

struct tally {
    json_int_t wanted; /* without redirects and sitemaps, which only lead to the others */
    json_int_t pending;
    json_int_t held;
    json_int_t held_bytes;
    json_int_t kept;
    int64_t fresh_until_s;
    struct problem problems[MANUAL_OUTCOME_COUNT];
};

static void note_problem(struct problem *problem, const struct job_item *item)
{
    if (!problem->count++)
        problem->examples = json_array();
    problem->bytes += (json_int_t)MAX_OF(item->size, item->expected.size);
    if (problem->count <= MOST_EXAMPLES)
        json_array_append_new(problem->examples, json_text(span_of(item->url)));
}

static void note_item(struct tally *tally, const struct job_item *item, struct standing standing)
{
    tally->wanted += standing.outcome != MANUAL_FOLLOWED;
    tally->pending += standing.outcome == MANUAL_PENDING;
    if (is_failure(standing.outcome))
        note_problem(&tally->problems[standing.outcome], item);
    if (item->unread && standing.outcome != MANUAL_PENDING)
        note_problem(&tally->problems[item->unread], item);
    if (!manual_outcome_is_held(standing.outcome))
        return;
    tally->held++;
    tally->held_bytes += (json_int_t)item->size;
    tally->kept += item->pinned;
    if (standing.shortfall)
        note_problem(&tally->problems[standing.shortfall], item);
    if (standing.shortfall != MANUAL_EXPIRES_SOON && standing.shortfall != MANUAL_NOT_RENEWED &&
        item->unread != MANUAL_LIVE)
        tally->fresh_until_s = MIN_OF(tally->fresh_until_s, standing.fresh_until_s);
}

static json_t *describe_problems(const struct tally *tally)
{
    json_t *problems = json_array();
    for (enum manual_outcome each = 0; each < MANUAL_OUTCOME_COUNT; each++) {
        const struct problem *problem = &tally->problems[each];
        struct manual_outcome_info info = manual_outcome_info(each);
        if (problem->count)
            json_array_append_new(problems, json_pack("{ss sI sI ss ss so}", "outcome", info.name,
                                                      "count", problem->count, "bytes",
                                                      problem->bytes, "reason", info.reason, "help",
                                                      info.help, "examples", problem->examples));
    }
    return problems;
}

static json_t *time_or_null(int64_t time_s)
{
    return time_s && time_s != INT64_MAX ? json_integer(time_s) : json_null();
}

json_t *job_report(const struct worker *worker, const struct job_forecast *forecast)
{
    const struct job_record *record = worker->record;
    struct tally tally = {.fresh_until_s = INT64_MAX};
    int64_t closed_s = last_closed_s(worker);
    FOR_ITEMS (item, record)
        note_item(&tally, item, standing_of(worker, item, closed_s));
    bool waits = record->state < JOB_KEEPING && worker->waiting != STATE_READY &&
                 worker->waiting != STATE_ACTIVE;
    json_t *report = job_order_document(&record->order);
    json_object_update_new(
        report,
        json_pack("{sI ss ss sI so so sI sI sI sI sI sI so ss? ss? so}", "id",
                  (json_int_t)record->number, "squid", worker->squid->settings->squid_name, "state",
                  job_state_name(record->state), "created", (json_int_t)record->created_s,
                  "finished", time_or_null(record->state < JOB_KEEPING ? 0 : record->finished_s),
                  "kept_until", time_or_null(job_record_until_s(record)), "urls", tally.wanted,
                  "pending", tally.pending, "held", tally.held, "held_bytes", tally.held_bytes,
                  "kept", tally.kept, "spent_bytes", (json_int_t)record->spent_bytes, "fresh_until",
                  time_or_null(tally.fresh_until_s), "waiting",
                  waits ? state_table[worker->waiting].reason : NULL, "late",
                  forecast->late.length && record->state == JOB_FETCHING ? forecast->late.data
                                                                         : NULL,
                  "problems", describe_problems(&tally)));
    json_t *variants = json_copy(record->variants);
    json_array_remove(variants, 0); /* that of replies which do not vary */
    json_object_set_new(report, "variants", variants);
    return report;
}

json_t *job_report_results(const struct worker *worker, uint64_t first)
{
    const struct job_record *record = worker->record;
    json_t *results = json_array();
    int64_t closed_s = last_closed_s(worker);
    for (uint64_t at = first; at < record->items.count && at < first + REPORT_MOST_RESULTS; at++) {
        const struct job_item *item = table_at(&record->items, (uint32_t)at + 1);
        struct standing standing = standing_of(worker, item, closed_s);
        json_t *result = manual_fetch_result(standing.outcome, item->status,
                                             json_array_get(record->variants, item->variant));
        json_object_set_new(result, "url", json_text(span_of(item->url)));
        json_object_set_new(result, "bytes",
                            json_integer((json_int_t)MAX_OF(item->size, item->expected.size)));
        if (manual_outcome_is_held(standing.outcome))
            json_object_set_new(result, "fresh_until", json_integer(standing.fresh_until_s));
        enum manual_outcome warning = item->unread ? item->unread : standing.shortfall;
        if (warning)
            json_object_set_new(result, "warning", json_string(manual_outcome_info(warning).name));
        json_array_append_new(results, result);
    }
    return results;
}
