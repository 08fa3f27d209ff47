#include "daemon/core.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "base/log.h"
#include "config/farm.h"
#include "daemon/clock.h"
#include "wire/feed.h"

#include <errno.h>
#include <event2/event.h>
#include <malloc.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/resource.h>

enum {
    QUEUE_BYTES = 16 << 20,
    OVERLOAD_BYTES = QUEUE_BYTES / 4, /* some 4,000 requests with their replies */
    LAG_BYTES = OVERLOAD_BYTES / 16,
    BATCH_EVENTS = 64,
    ENGINE_NICENESS = 10,
    MAPPED_BYTES = 128 << 10,
    TURNS_PER_SLICE = 128,
    JUMP_LEAST_MS = 2000, /* more than a leap second */
    POLL_US = 2000,       /* while events flow */
    IDLE_US = 100000,     /* while they do not */
};

struct named_squid {
    uint64_t key;
    struct per_squid *squid;
};

#define FOR_SQUIDS(each, core)                                                                     \
    for (struct per_squid *each = (core)->squids; (each) < (core)->squids + (core)->squid_count;   \
         (each)++)

struct per_squid *core_squid(const struct core *core, struct span name)
{
    if (!core->settings->squid_count)
        return core->squids;
    const struct named_squid *found = table_get(&core->by_name, hash_span(name, 0));
    return found ? found->squid : NULL;
}

enum prefetch_state core_state(const struct core *core)
{
    enum prefetch_state overall = STATE_READY;
    FOR_SQUIDS (squid, core) {
        enum prefetch_state state = engine_state(squid->engine);
        if (state != STATE_READY && state != STATE_ACTIVE)
            return state;
        overall = state == STATE_ACTIVE ? state : overall;
    }
    return overall;
}

/* An idle loop still wakes in time for a paced ask. */
static suseconds_t idle_us(const struct core *core)
{
    int64_t due_ms = INT64_MAX;
    FOR_SQUIDS (squid, core)
        due_ms = MIN_OF(due_ms, engine_due_ms(squid->engine));
    int64_t wait_ms = due_ms - clock_now_ms();
    return wait_ms >= IDLE_US / 1000 ? IDLE_US : (suseconds_t)MAX_OF(wait_ms * 1000, POLL_US);
}

static struct engine *engine_for(struct core *core, const struct request_event *event)
{
    struct per_squid *squid = core_squid(core, event->squid);
    if (!squid)
        counter_add(&core->counters, COUNT_EVENTS_STRAY, 1);
    return squid ? squid->engine : NULL;
}

static void on_request(void *core, const struct request_event *event)
{
    struct engine *engine = engine_for(core, event);
    if (engine)
        engine_request(engine, event);
}

static void on_reply(void *core, const struct reply_event *event)
{
    struct engine *engine = engine_for(core, &event->request);
    if (engine)
        engine_reply(engine, event);
}

static void on_parting(void *core, struct span name)
{
    struct per_squid *squid = core_squid(core, name);
    if (squid)
        engine_note_restart(squid->engine);
}

void core_reconfigure(struct core *core)
{
    engine_reconfigure(core->engine);
    FOR_SQUIDS (squid, core)
        drift_reconfigure(&squid->drift);
}

/* Only link.hours and link.daily_cap follow the time of day. */
static void follow_clock(struct core *core)
{
    int64_t offset_ms = clock_local_offset_ms();
    FOR_SQUIDS (squid, core)
        engine_set_local_offset(squid->engine, offset_ms);
    if (!clock_unix_offset_ms(&offset_ms))
        return;
    if (core->unix_offset_ms && llabs(offset_ms - core->unix_offset_ms) > JUMP_LEAST_MS)
        counter_add(&core->counters, COUNT_CLOCK_JUMPS, 1);
    core->unix_offset_ms = offset_ms;
}

static size_t take_events(struct core *core)
{
    size_t backlog = event_queue_backlog(core->queue);
    enum lag lag = backlog > OVERLOAD_BYTES ? LAG_OVERLOAD
                   : backlog > LAG_BYTES    ? LAG_SOME
                                            : LAG_NONE;
    FOR_SQUIDS (squid, core)
        engine_set_lag(squid->engine, lag);
    return event_queue_take(
        core->queue, &(struct event_sink){on_request, on_reply, core, on_parting}, BATCH_EVENTS);
}

static void update_hint(struct core *core)
{
    if (!hint_is_due(&core->hint, clock_now_ms()))
        return;
    struct counters total = {0};
    core_count(core, &total);
    hint_remember(&core->hint, &total, clock_now_ms());
}

/* A Squid that has started or reloaded connects to the feed, or without one asks for OPTIONS. */
static void follow_squid(struct core *core)
{
    const struct counters *counters = intake_counters(core->intake);
    uint64_t feeds = counter_get(counters, COUNT_FEED_CONNECTIONS);
    bool has_feed = core->settings->feed_listen.count > 0;
    uint64_t sign = counter_get(counters, has_feed ? COUNT_FEED_ACCEPTED : COUNT_ICAP_OPTIONS);
    bool changed = sign != core->restart_sign;
    core->restart_sign = sign;
    FOR_SQUIDS (squid, core) {
        engine_set_sees_hits(squid->engine, feeds > 0);
        if (changed && !has_feed)
            engine_note_restart(squid->engine);
        if (changed)
            fetcher_note_reload(squid->fetcher);
        per_squid_follow(
            squid, (struct drift_signs){.reloads = sign,
                                        .workers = (unsigned)(feeds / FEED_CONNECTIONS_PER_PROCESS /
                                                              core->squid_count)});
    }
}

/* OPTIONS does not say which Squid asks, so in a farm one busy Squid decides for all. */
static void follow_strain(struct core *core)
{
    bool spares = false;
    FOR_SQUIDS (squid, core)
        spares |= engine_spares_icap(squid->engine);
    if (spares == core->spares_icap)
        return;
    core->spares_icap = spares;
    intake_spare_icap(core->intake, spares);
    if (spares)
        log_warning("Squid is busier than squid.most_busy: taking requests from the feed, to spare "
                    "it ICAP");
    else
        log_info("Squid has time for ICAP again");
}

static void turn(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    struct core *core = context;
    follow_clock(core);
    update_hint(core);
    follow_squid(core);
    follow_strain(core);
    size_t taken = take_events(core);
    FOR_SQUIDS (squid, core) {
        engine_tick(squid->engine, clock_now_ms());
        per_squid_send_asks(squid);
    }

    /* Events come first, but a flood of them must not put off a save for ever. */
    bool behind = taken == BATCH_EVENTS;
    if (!behind || ++core->turns_behind % TURNS_PER_SLICE == 0) {
        behind |= engine_work(core->squids[core->slices++ % core->squid_count].engine);
        behind |= saver_work(&core->saver, core->engine, clock_now_ms());
    }
    /* Upkeep or a flood can keep a core busy for seconds. An ICAP answer must not wait out its
     * time slice, but giving way must not cost predictions either. */
    if (behind && event_queue_backlog(core->queue) <= LAG_BYTES)
        sched_yield();
    bool idle = !behind && !taken && event_queue_sleep(core->queue);
    if (idle)
        event_add(core->wake, NULL);
    event_add(core->timer, &(struct timeval){0, behind ? 0 : idle ? idle_us(core) : POLL_US});
}

static void open_squids(struct core *core, struct event_base *base, uint64_t seed)
{
    struct engine *engine = core->engine;
    core->squid_count = farm_size(core->settings);
    core->squids = alloc_zeroed(core->squid_count, sizeof *core->squids);
    table_init(&core->by_name, sizeof(struct named_squid));
    FOR_SQUIDS (squid, core) {
        squid->readers = core->readers;
        drift_open(&squid->drift, core->watch, (size_t)(squid - core->squids), engine,
                   core->transfers);
        per_squid_open(squid, base, core->transfers, engine, seed);
        fetcher_post_on(squid->fetcher, core->under_way);
        engine_allow_experiment(engine);
        uint64_t key = hash_span(span_of(squid->settings->squid_name), 0);
        ((struct named_squid *)table_obtain(&core->by_name, key))->squid = squid;
        engine = engine_next(engine);
    }
}

struct core *core_new(struct event_base *base, const struct settings *settings, struct error *error)
{
    uint64_t seed;
    struct core *core = alloc_zeroed(1, sizeof *core);
    core->settings = settings;
    core->started_ms = clock_now_ms();
    if (getrandom(&seed, sizeof seed, 0) != sizeof seed ||
        !(core->queue = event_queue_new(QUEUE_BYTES))) {
        error_set(error, "cannot start: %s", strerror(errno));
        free(core);
        return NULL;
    }
    /* Left to itself, glibc raises this threshold and then keeps large blocks that were freed. */
    mallopt(M_MMAP_THRESHOLD, MAPPED_BYTES);
    core->engine = saver_load(&core->saver, settings, seed, error);
    if (!core->engine) {
        saver_close(&core->saver);
        event_queue_free(core->queue);
        free(core);
        return NULL;
    }
    core->transfers = transfers_new(base);
    core->under_way = under_way_new(settings->squid_count > 0, seed);
    core->readers = readers_new(base, ENGINE_NICENESS, error);
    core->watch = watch_new(settings);
    open_squids(core, base, seed);
    core->jobs = jobs_new(base, settings, core->squids, core->squid_count, seed);
    core->wake = event_new(base, event_queue_descriptor(core->queue), EV_READ, turn, core);
    core->timer = evtimer_new(base, turn, core);
    event_add(core->timer, &(struct timeval){0});
    core->intake = intake_new(settings, core->queue, core->under_way, core->watch, error);
    if (!core->readers || !core->intake ||
        !fleet_new(&core->fleet, base, core->engine, &core->saver, error)) {
        core_free(core);
        return NULL;
    }
    /* On Linux this lowers only the calling thread, so that the intake's can interrupt it. */
    setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + ENGINE_NICENESS);
    return core;
}

bool core_stop(struct core *core, struct error *error)
{
    intake_free(core->intake);
    core->intake = NULL;
    while (take_events(core))
        continue;
    fleet_stop(core->fleet);
    jobs_save(core->jobs);
    return saver_flush(&core->saver, core->engine, error);
}

void core_free(struct core *core)
{
    if (!core)
        return;
    if (core->intake)
        intake_free(core->intake);
    readers_free(core->readers);
    FOR_SQUIDS (squid, core)
        per_squid_close(squid);
    jobs_free(core->jobs);
    free(core->squids);
    table_free(&core->by_name);
    watch_free(core->watch);
    fleet_free(core->fleet);
    transfers_free(core->transfers);
    under_way_free(core->under_way);
    event_free(core->wake);
    event_free(core->timer);
    event_queue_free(core->queue);
    saver_close(&core->saver);
    engine_free(core->engine);
    free(core);
}

void core_count(struct core *core, struct counters *total)
{
    FOR_SQUIDS (squid, core)
        per_squid_count(squid, total);
    for (enum counter id = 0; id < COUNTER_TOTAL && core->squid_count > 1; id++) {
        struct span path = span_of(counter_table[id].path);
        if (counter_table[id].is_gauge &&
            (span_ends_nocase(path, SPAN("_percent")) || span_ends_nocase(path, SPAN("_ms"))))
            counter_set(total, id, counter_get(total, id) / core->squid_count);
    }
    counters_sum(total, &core->counters);
    jobs_count(core->jobs, total);
    fleet_count(core->fleet, total);
    if (core->saver.store)
        counters_sum(total, store_counters(core->saver.store));
    counters_sum(total, intake_counters(core->intake));
}
