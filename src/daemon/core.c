#include "daemon/core.h"

#include "base/alloc.h"
#include "daemon/clock.h"

#include <errno.h>
#include <event2/event.h>
#include <malloc.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/random.h>

enum {
    QUEUE_BYTES = 16 << 20,
    HURRY_BYTES = QUEUE_BYTES / 32, /* over a thousand events */
    BATCH_EVENTS = 512,
    MAPPED_BYTES = 128 << 10,
    TURNS_PER_SLICE = 16,
    JUMP_LEAST_MS = 2000, /* more than a leap second */
    POLL_US = 2000,       /* while events flow */
    IDLE_US = 100000,     /* while they do not */
};

static void send_asks(struct core *core)
{
    for (struct ask ask; !core->stopping && engine_next_ask(core->engine, &ask);)
        fetcher_start(core->fetcher, &ask);
}

static void on_answer(void *context, uint32_t ticket, const struct answer *answer)
{
    struct core *core = context;
    engine_answer(core->engine, ticket, answer, clock_now_ms());
    send_asks(core);
}

static enum consent consult_advice(void *context, struct span url)
{
    return advice_consult(context, url);
}

static void on_advice(void *context)
{
    struct core *core = context;
    engine_consent_arrived(core->engine);
    send_asks(core);
}

static void on_load(void *context, const struct load_event *load)
{
    struct core *core = context;
    engine_load(core->engine, load);
    const struct counters *counters = engine_counters(core->engine);
    uint64_t *recent = core->recent_loads[core->load_count++ % CORE_RECENT_LOADS];
    recent[0] = counter_get(counters, COUNT_LINK_LOAD);
    recent[1] = counter_get(counters, COUNT_LINK_OWN_LOAD);
    send_asks(core);
}

/* An idle loop still wakes in time for a paced ask. */
static suseconds_t idle_us(const struct core *core)
{
    int64_t wait_ms = engine_due_ms(core->engine) - clock_now_ms();
    return wait_ms >= IDLE_US / 1000 ? IDLE_US : (suseconds_t)MAX_OF(wait_ms * 1000, POLL_US);
}

static void on_request(void *context, const struct request_event *event)
{
    engine_request(((struct core *)context)->engine, event);
}

static void on_reply(void *context, const struct reply_event *event)
{
    engine_reply(((struct core *)context)->engine, event);
}

/* Only link.hours and link.daily_cap follow the time of day. */
static void follow_clock(struct core *core)
{
    engine_set_local_offset(core->engine, clock_local_offset_ms());
    int64_t offset_ms;
    if (!clock_unix_offset_ms(&offset_ms))
        return;
    if (core->unix_offset_ms && llabs(offset_ms - core->unix_offset_ms) > JUMP_LEAST_MS)
        counter_add(&core->counters, COUNT_CLOCK_JUMPS, 1);
    core->unix_offset_ms = offset_ms;
}

static size_t take_events(struct core *core)
{
    int64_t start_us = clock_now_us();
    size_t taken = event_queue_take(core->queue, &(struct event_sink){on_request, on_reply, core},
                                    BATCH_EVENTS);
    if (strain_note(&core->strain, taken, start_us, clock_now_us()) ||
        event_queue_backlog(core->queue) > HURRY_BYTES)
        engine_hurry(core->engine);
    return taken;
}

static void update_hint(struct core *core)
{
    if (!hint_is_due(&core->hint, clock_now_ms()))
        return;
    struct counters total = {0};
    core_count(core, &total);
    hint_remember(&core->hint, &total, clock_now_ms());
}

/* A restart shows in the feed's connections, or without a feed in Squid's asking for OPTIONS. */
static void follow_squid(struct core *core)
{
    const struct counters *counters = intake_counters(core->intake);
    uint64_t feeds = counter_get(counters, COUNT_FEED_CONNECTIONS);
    uint64_t sign =
        core->settings->feed_listen.count ? feeds : counter_get(counters, COUNT_ICAP_OPTIONS);
    engine_set_sees_hits(core->engine, feeds > 0);
    if (sign != core->restart_sign)
        engine_note_restart(core->engine);
    core->restart_sign = sign;
}

static void turn(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    struct core *core = context;
    follow_clock(core);
    update_hint(core);
    follow_squid(core);
    size_t taken = take_events(core);
    engine_tick(core->engine, clock_now_ms());
    send_asks(core);

    /* Events come first, but a flood of them must not put off a save for ever. */
    bool behind = taken == BATCH_EVENTS;
    if (!behind || ++core->turns_behind % TURNS_PER_SLICE == 0) {
        behind |= engine_work(core->engine);
        behind |= saver_work(&core->saver, core->engine, clock_now_ms());
    }
    /* Upkeep can keep a core busy for seconds. An ICAP answer must not wait out its time slice. */
    if (behind && taken < BATCH_EVENTS)
        sched_yield();
    bool idle = !behind && !taken && event_queue_sleep(core->queue);
    if (idle)
        event_add(core->wake, NULL);
    event_add(core->timer, &(struct timeval){0, behind ? 0 : idle ? idle_us(core) : POLL_US});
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
    core->fetcher = fetcher_new(core->transfers, settings, on_answer, core);
    core->advice = advice_new(core->transfers, settings, seed, on_advice, core);
    engine_require_consent(core->engine, consult_advice, core->advice);
    core->warming = warming_new(base, core->engine, core->fetcher, settings);
    core->meter = meter_new(base, core->transfers, core->fetcher, settings, on_load, core);
    core->wake = event_new(base, event_queue_descriptor(core->queue), EV_READ, turn, core);
    core->timer = evtimer_new(base, turn, core);
    event_add(core->timer, &(struct timeval){0});
    core->intake = intake_new(settings, core->queue, error);
    if (!core->intake) {
        core_free(core);
        return NULL;
    }
    return core;
}

bool core_stop(struct core *core, struct error *error)
{
    core->stopping = true;
    intake_free(core->intake);
    core->intake = NULL;
    while (event_queue_take(core->queue, &(struct event_sink){on_request, on_reply, core},
                            BATCH_EVENTS))
        continue;
    return saver_flush(&core->saver, core->engine, error);
}

void core_free(struct core *core)
{
    if (!core)
        return;
    core->stopping = true;
    if (core->intake)
        intake_free(core->intake);
    meter_free(core->meter);
    fetcher_free(core->fetcher);
    warming_free(core->warming);
    advice_free(core->advice);
    transfers_free(core->transfers);
    event_free(core->wake);
    event_free(core->timer);
    event_queue_free(core->queue);
    saver_close(&core->saver);
    engine_free(core->engine);
    free(core);
}

void core_count(struct core *core, struct counters *total)
{
    counters_sum(total, engine_counters(core->engine));
    counters_sum(total, &core->counters);
    if (core->saver.store)
        counters_sum(total, store_counters(core->saver.store));
    counters_sum(total, advice_counters(core->advice));
    counters_sum(total, intake_counters(core->intake));
}
