#include "daemon/jobs/worker.h"

#include "base/alloc.h"
#include "daemon/clock.h"
#include "daemon/jobs/follow.h"
#include "engine/documents.h"
#include "engine/pinning.h"

#include <event2/event.h>

enum {
    MOST_BEGUN = 256, /* in one turn of the loop, where the gate refuses each at once */
    MOST_READS = 2,   /* which leaves a reader for users' pages */
    MOST_MISFITS = 3, /* each costs the origin a broken transfer */
    MOST_FAILURES = 3,
    /* An object of unknown size reserves this share of what is left, but at least so much. */
    RESERVE_DIVISOR = 16,
    LEAST_RESERVE_BYTES = 16 << 20,
    SQUID_RETRY_MS = 1000,
    FIRST_RETRY_MS = 2000, /* between passes; it doubles, up to 17 minutes */
    MOST_DOUBLINGS = 9,
    OVERTIME_S = 24 * 3600, /* a job that is late goes on for so long */
};

#define FOR_PLACES(each, worker)                                                                   \
    for (__typeof__(&(worker)->places[0]) each = (worker)->places;                                 \
         (each) < (worker)->places + WORKER_PLACES; (each)++)

static int64_t unix_s(void)
{
    return clock_unix_ms() / 1000;
}

/* Pins. */

static void pin(struct worker *worker, struct job_item *item, bool in_doubt)
{
    const struct job_record *record = worker->record;
    int64_t offset_ms = clock_now_ms() - clock_unix_ms();
    struct span headers[VARY_HEADER_COUNT];
    struct pin_order order = {.url = span_of(item->url),
                              .size = item->size,
                              .job = record->number,
                              .wanted_ms = record->order.by_s * 1000 + offset_ms,
                              .until_ms = job_record_until_s(record) * 1000 + offset_ms,
                              .expires_ms = item->expires_s * 1000LL + offset_ms,
                              .lifetime_s = item->lifetime_s,
                              .vary = job_record_headers(record, item, headers),
                              .expected = item->expected,
                              .in_doubt = in_doubt};
    if (manual_outcome_is_held(item->outcome) && item->unread != MANUAL_LIVE &&
        order.until_ms > clock_now_ms())
        item->pinned = engine_pin(worker->squid->engine, order, headers) == PIN_DONE;
}

void worker_pin_all(struct worker *worker)
{
    FOR_ITEMS (item, worker->record)
        pin(worker, item, true);
}

/* The size limit. */

static uint64_t bytes_left(const struct worker *worker)
{
    const struct job_record *record = worker->record;
    uint64_t max_bytes = record->order.max_bytes;
    return worker->misfits < MOST_MISFITS ? max_bytes - MIN_OF(record->spent_bytes, max_bytes) : 0;
}

/* False if it has to wait for the others to settle. Near the limit they go one by one, so that the
 * limit holds whatever their sizes turn out to be. */
static bool reserve(struct worker *worker, struct worker_place *place)
{
    uint64_t left = bytes_left(worker);
    uint64_t wanted = place->alone ? left : MAX_OF(left / RESERVE_DIVISOR, LEAST_RESERVE_BYTES);
    if (place->step == PLACE_FETCHING)
        wanted = place->item->expected.size
                     ? place->item->expected.size
                     : MIN_OF(wanted, worker->squid->settings->fetch_max_object_size);
    if (place->step == PLACE_FETCHING && worker->record->order.follow &&
        follow_most_bytes(place->item))
        wanted = MIN_OF(wanted, follow_most_bytes(place->item));
    place->alone = wanted >= left;
    wanted = MIN_OF(wanted, left);
    if (worker->reserved_bytes && worker->reserved_bytes + wanted > left)
        return false;
    place->reserved_bytes = wanted;
    worker->reserved_bytes += wanted;
    return true;
}

static void settle(struct worker *worker, struct worker_place *place, uint64_t bytes)
{
    worker->reserved_bytes -= place->reserved_bytes;
    worker->record->spent_bytes += bytes;
    place->reserved_bytes = 0;
}

/* The end of an item. */

/* Whether a later pass may do better. */
static bool may_retry(const struct worker *worker, struct job_item *item,
                      enum manual_outcome outcome)
{
    if (unix_s() >= worker->record->order.by_s || worker->record->order.dry_run)
        return false;
    if (outcome == manual_refusal(COUNT_SKIP_BACKOFF) ||
        outcome == manual_refusal(COUNT_SKIP_MISFIT) ||
        outcome == manual_refusal(COUNT_SKIP_DAILY_CAP))
        return true;
    bool may_pass = outcome == MANUAL_BROKEN || outcome == MANUAL_ORIGIN_FAILS ||
                    outcome == MANUAL_UNRESOLVED || outcome == MANUAL_TLS_FAILED ||
                    outcome == MANUAL_UNREAD ||
                    (outcome == MANUAL_HTTP_ERROR && (item->status >= 500 || item->status == 429));
    return (may_pass || item->unread == MANUAL_UNREAD) && ++item->failures < MOST_FAILURES;
}

static void leave(struct worker_place *place)
{
    manual_fetch_clear(&place->fetch);
    *place = (struct worker_place){0};
}

static void finish(struct worker *worker, struct worker_place *place, enum manual_outcome outcome)
{
    struct job_item *item = place->item;
    const struct reply_facts *facts = &place->fetch.facts;
    item->status = (uint16_t)facts->status;
    item->size = facts->status == 200 ? facts->size : 0;
    if (may_retry(worker, item, outcome)) {
        item->unread = MANUAL_PENDING;
        worker->has_retries = true;
        leave(place);
        return;
    }
    item->outcome = (uint16_t)outcome;
    if (manual_outcome_is_held(outcome)) {
        int64_t left_s = MAX_OF((int64_t)facts->lifetime_s - facts->age_s - 1, 0);
        item->lifetime_s = facts->lifetime_s;
        item->expires_s = (uint32_t)MIN_OF(unix_s() + left_s, UINT32_MAX);
        item->variant = job_record_add_variant(worker->record, manual_fetch_variant(&place->fetch));
        pin(worker, item, false);
    }
    worker->record->changed = true;
    worker->finished_count++;
    leave(place);
}

/* Reading. */

static void on_read(void *context, uint32_t ticket, const struct read_answer *answer)
{
    struct worker *worker = context;
    engine_document(worker->squid->engine, ticket, answer, clock_now_ms());
    FOR_PLACES (place, worker) {
        if (place->step != PLACE_READING || place->ticket != ticket)
            continue;
        bool is_cut = answer->upstream_bytes > place->reserved_bytes;
        settle(worker, place, answer->upstream_bytes);
        place->step = PLACE_READ;
        if (answer->result == READ_ABSENT && !place->from_origin &&
            !worker->record->order.dry_run) {
            place->from_origin = true;
            place->step = PLACE_TO_READ;
        } else if (is_cut && !place->alone) {
            place->alone = true;
            place->step = PLACE_TO_READ;
        } else {
            place->item->unread =
                (uint16_t)(is_cut ? MANUAL_OVER_LIMIT
                                  : follow_document(worker->record, place->item, answer));
        }
    }
    event_active(worker->wake, 0, 0);
}

static size_t count_reads(const struct worker *worker)
{
    size_t count = 0;
    FOR_PLACES (place, worker)
        count += place->step == PLACE_READING;
    return count;
}

static enum prefetch_state begin_read(struct worker *worker, struct worker_place *place)
{
    struct per_squid *squid = worker->squid;
    if (count_reads(worker) >= MOST_READS)
        return STATE_READY;
    if (place->from_origin && !reserve(worker, place))
        return STATE_ACTIVE;
    struct read_ask ask = {.tag = worker->record->number,
                           .kind = place->kind,
                           .from_origin = place->from_origin,
                           .now = worker->record->order.now,
                           .thorough = true,
                           .url = span_of(place->item->url),
                           .vary = place->fetch.wanted.vary,
                           .expected_bytes = place->fetch.facts.size,
                           .most_bytes = place->reserved_bytes};
    for (size_t i = 0; i < VARY_HEADER_COUNT; i++)
        ask.headers[i] = span_of(place->fetch.headers[i]);
    enum verdict verdict = engine_read_manual(squid->engine, &ask);
    if (verdict == VERDICT_PASS) {
        worker->reads.settings = squid->settings;
        worker->reads.answered = on_read;
        worker->reads.context = worker;
        place->step = PLACE_READING;
        place->ticket = ask.ticket;
        readers_start(squid->readers, &worker->reads, &ask);
        return STATE_READY;
    }
    settle(worker, place, 0);
    if (verdict_info(verdict).waits)
        return engine_waiting_state(squid->engine, verdict);
    if (verdict == VERDICT_PAUSED)
        return STATE_PAUSED;
    if (verdict == VERDICT_MISFIT && worker->waiting == STATE_MISFIT)
        return STATE_MISFIT;
    if (verdict != VERDICT_QUEUE_FULL && verdict != VERDICT_DUPLICATE) {
        place->item->unread = MANUAL_UNREAD;
        place->step = PLACE_READ;
    }
    return STATE_READY;
}

/* No user needs a sitemap itself, and one reason is enough for a document that is too long. */
static void after_read(struct worker *worker, struct worker_place *place)
{
    struct job_item *item = place->item;
    enum manual_outcome outcome = place->fetch.outcome;
    if (outcome == MANUAL_TOO_LARGE && item->unread) {
        outcome = item->unread;
        item->unread = MANUAL_PENDING;
    } else if (place->kind == DOCUMENT_SITEMAP && !item->unread) {
        outcome = MANUAL_FOLLOWED;
    }
    finish(worker, place, outcome);
}

/* Fetching. */

/* Whether its body is to be had, from Squid's copy or else from the origin once more. */
static bool is_readable(const struct worker_place *place)
{
    enum manual_outcome outcome = place->fetch.outcome;
    return manual_outcome_is_held(outcome) || outcome == MANUAL_PRIVATE_REPLY ||
           outcome == MANUAL_NO_LIFETIME || outcome == MANUAL_NOT_KEPT || outcome == MANUAL_VARY ||
           outcome == MANUAL_TOO_LARGE;
}

static void after_fetch(struct worker *worker, struct worker_place *place)
{
    struct job_record *record = worker->record;
    struct manual_fetch *fetch = &place->fetch;
    enum manual_outcome outcome = fetch->outcome;
    bool held = manual_outcome_is_held(outcome);
    settle(worker, place, held ? fetch->facts.size : fetch->upstream_bytes);
    fetch->upstream_bytes = 0;
    /* A document that was cut short is left to its reader, which has limits of its own. */
    if (outcome == MANUAL_OVER_LIMIT && !place->alone && record->order.follow &&
        follow_kind(place->item, fetch, &place->kind))
        outcome = fetch->outcome = MANUAL_TOO_LARGE;
    if (outcome == MANUAL_UNREACHABLE && job_order_keeps(&record->order)) {
        worker->resume_ms = clock_now_ms() + SQUID_RETRY_MS;
        fetch->step = MANUAL_STEP_WAITING;
    } else if (outcome == MANUAL_OVER_LIMIT && !place->alone &&
               fetch->facts.size <= bytes_left(worker)) {
        place->alone = true;
        fetch->step = MANUAL_STEP_WAITING;
    } else if (record->order.follow && outcome == MANUAL_REDIRECT) {
        finish(worker, place, follow_redirect(record, place->item, fetch->location));
    } else if (record->order.follow && is_readable(place) &&
               follow_kind(place->item, fetch, &place->kind)) {
        place->step = PLACE_TO_READ;
        place->from_origin = !held;
        place->alone = false;
    } else {
        worker->misfits += outcome == MANUAL_OVER_LIMIT;
        finish(worker, place, outcome);
    }
}

static enum prefetch_state begin_fetch(struct worker *worker, struct worker_place *place)
{
    struct manual_fetch *fetch = &place->fetch;
    if (fetch->wanted.peek)
        return manual_fetch_advance(fetch);
    settle(worker, place, 0);
    if (!reserve(worker, place))
        return STATE_ACTIVE;
    if (place->reserved_bytes < MAX_OF(place->item->expected.size, 1)) {
        settle(worker, place, 0);
        finish(worker, place, MANUAL_OVER_LIMIT);
        return STATE_READY;
    }
    fetch->most_bytes = place->reserved_bytes;
    enum prefetch_state state = manual_fetch_advance(fetch);
    if (fetch->step == MANUAL_STEP_WAITING)
        settle(worker, place, 0);
    return state;
}

static void after_check(struct worker *worker, struct worker_place *place)
{
    if (place->fetch.outcome == MANUAL_EVICTED)
        place->item->outcome = MANUAL_EVICTED;
    worker->record->changed = true;
    leave(place);
}

/* Passes. */

static bool is_due(const struct worker *worker, const struct job_item *item)
{
    /* A pin looks after its copy itself. */
    return worker->record->state == JOB_FETCHING
               ? item->outcome == MANUAL_PENDING
               : manual_outcome_is_held(item->outcome) && !item->pinned;
}

static bool take_next(struct worker *worker, struct worker_place *place)
{
    const struct job_record *record = worker->record;
    while (!place->item && worker->cursor + 1 < record->items.end) {
        struct job_item *item = table_at(&record->items, ++worker->cursor);
        place->item = is_due(worker, item) ? item : NULL;
    }
    if (!place->item)
        return false;
    struct manual_fetch *fetch = &place->fetch;
    *fetch = (struct manual_fetch){.engine = worker->squid->engine,
                                   .fetcher = worker->squid->fetcher,
                                   .answered = worker->wake,
                                   .wanted = {.url = place->item->url,
                                              .now = record->order.now,
                                              .peek = record->order.dry_run,
                                              .expected = place->item->expected}};
    if (worker->squid->drift.tunnels_https &&
        span_starts(span_of(place->item->url), SPAN("https:"))) {
        fetch->step = MANUAL_STEP_DONE;
        fetch->outcome = MANUAL_TUNNELLED;
    } else if (record->state == JOB_CHECKING) {
        struct span headers[VARY_HEADER_COUNT];
        fetch->wanted.vary = job_record_headers(record, place->item, headers);
        for (size_t i = 0; i < VARY_HEADER_COUNT; i++)
            fetch->headers[i] = span_copy(headers[i]);
        fetch->step = MANUAL_STEP_FETCHED;
        fetch->outcome = place->item->expires_s > unix_s() ? MANUAL_EVICTED : MANUAL_PENDING;
    }
    return true;
}

/* Whether what is not under way yet has to wait. */
static bool is_held_back(const struct worker *worker)
{
    return worker->waiting != STATE_READY;
}

/* Takes one step. False if the place must wait. */
static bool step(struct worker *worker, struct worker_place *place)
{
    struct manual_fetch *fetch = &place->fetch;
    if (place->step == PLACE_READING || manual_fetch_is_under_way(fetch))
        return false;
    bool is_local =
        place->step == PLACE_TO_READ ? !place->from_origin : fetch->step == MANUAL_STEP_FETCHED;
    enum prefetch_state state = STATE_READY;
    if (place->step == PLACE_READ) {
        after_read(worker, place);
    } else if (place->step == PLACE_FETCHING && fetch->step == MANUAL_STEP_DONE) {
        (worker->record->state == JOB_CHECKING ? after_check : after_fetch)(worker, place);
    } else if (!is_local && is_held_back(worker)) {
        return false;
    } else {
        state = place->step == PLACE_TO_READ ? begin_read(worker, place)
                : is_local                   ? manual_fetch_advance(fetch)
                                             : begin_fetch(worker, place);
        worker->waiting = is_held_back(worker) ? worker->waiting : state;
        return !place->item || place->step == PLACE_READ ||
               (place->step == PLACE_FETCHING && fetch->step == MANUAL_STEP_DONE);
    }
    return true;
}

static void end_pass(struct worker *worker)
{
    struct job_record *record = worker->record;
    worker->cursor = 0;
    if (worker->has_retries) {
        int64_t wait_ms = (int64_t)FIRST_RETRY_MS << MIN_OF(worker->passes, MOST_DOUBLINGS);
        worker->passes++;
        worker->has_retries = false;
        worker->resume_ms =
            clock_now_ms() + MIN_OF(wait_ms, (record->order.by_s - unix_s()) * 1000 / 2 + 1000);
        return;
    }
    record->changed = true;
    record->finished_s = unix_s();
    if (record->state == JOB_FETCHING && !record->order.dry_run)
        record->state = JOB_CHECKING;
    else
        record->state = job_record_until_s(record) > unix_s() ? JOB_KEEPING : JOB_DONE;
    event_active(worker->wake, 0, 0);
}

static bool is_out_of_time(const struct worker *worker)
{
    int64_t until_s = job_record_until_s(worker->record);
    return until_s && unix_s() > until_s + OVERTIME_S;
}

static void give_up(struct worker *worker)
{
    worker_free(worker);
    FOR_ITEMS (item, worker->record)
        if (item->outcome == MANUAL_PENDING)
            item->outcome = MANUAL_OUT_OF_TIME;
    worker->record->state = JOB_DONE;
    worker->record->finished_s = unix_s();
    worker->record->changed = true;
}

/* What an operator's command will end, or STATE_READY. The gate would refuse every URL meanwhile,
 * and a job that nobody attends would lose them all. */
static enum prefetch_state awaited_operator(const struct worker *worker)
{
    const struct job_order *order = &worker->record->order;
    enum prefetch_state state = engine_state(worker->squid->engine);
    bool is_stopped = state == STATE_MISFIT || state == STATE_PAUSED;
    return is_stopped && job_order_keeps(order) && worker->record->state == JOB_FETCHING
               ? state
               : STATE_READY;
}

void worker_advance(struct worker *worker)
{
    fetcher_add_upstream_bytes(worker->squid->fetcher,
                               atomic_exchange(&worker->reads.upstream_bytes, 0));
    if (is_out_of_time(worker)) {
        if (!worker_is_busy(worker))
            give_up(worker);
        return;
    }
    bool rests = clock_now_ms() < worker->resume_ms;
    bool is_empty = true;
    size_t begun = 0;
    worker->waiting = awaited_operator(worker);
    if (rests && !is_held_back(worker))
        worker->waiting = worker->cursor ? STATE_UNREACHABLE : STATE_ACTIVE;
    /* Those that have begun come first, so that one that waits to go alone has its turn. */
    FOR_PLACES (place, worker)
        while (place->item && step(worker, place))
            continue;
    FOR_PLACES (place, worker) {
        while (!place->item && !is_held_back(worker) && begun++ < MOST_BEGUN &&
               take_next(worker, place))
            while (place->item && step(worker, place))
                continue;
        is_empty &= !place->item;
    }
    if (begun > MOST_BEGUN)
        event_add(worker->wake, &(struct timeval){0});
    else if (is_empty && !rests && worker->cursor + 1 >= worker->record->items.end)
        end_pass(worker);
}

bool worker_is_busy(const struct worker *worker)
{
    FOR_PLACES (place, worker)
        if (place->step == PLACE_READING || manual_fetch_is_under_way(&place->fetch))
            return true;
    return false;
}

void worker_free(struct worker *worker)
{
    FOR_PLACES (place, worker)
        leave(place);
}
