#include "engine/uplink/uplink.h"

#include "base/alloc.h"

#include <math.h>

enum {
    BURST_MS = 100,      /* the most that can be saved up of the operator's rates */
    SPARE_BURST_MS = 10, /* and of spare bandwidth, where a burst is a queue before users */
    LOAD_HALF_LIFE_MS = 2000,
    SHARE_HALF_LIFE_MS = 5 * 60 * 1000,
    FORECAST_LEAST_MS = 1000, /* nothing is learned before the next reading */
};

#define UNUSED_SHARE 0.01

/* 0 if unknown. */
static double capacity(const struct uplink *uplink)
{
    double given = uplink->settings->link_capacity;
    return given > 0 ? given : congestion_ceiling(&uplink->congestion, uplink->now_ms);
}

/* A rise counts at once, but a lull in heavy traffic is not idle time. */
static double spare_rate(const struct uplink *uplink)
{
    double whole = capacity(uplink);
    double used = fmax(uplink->user_rate, uplink->lingering_rate);
    /* Where nobody is in the way, an estimate is no reason to hold a burst back. */
    bool unused = uplink->settings->link_capacity <= 0 &&
                  fmax(used, uplink->congestion.calm_rate) < UNUSED_SHARE * whole;
    if (whole <= 0 || unused || !uplink->metered || uplink->unreadable)
        return INFINITY;
    return fmax(0, uplink->settings->link_busy_threshold * whole - used);
}

static bool is_queued(const struct uplink *uplink)
{
    return uplink->metered && congestion_is_queued(&uplink->congestion, uplink->now_ms);
}

static void set_rate(struct uplink *uplink)
{
    const struct settings *settings = uplink->settings;
    double allowed = settings->link_rate_cap > 0 ? settings->link_rate_cap : INFINITY;
    if (uplink->unreadable)
        allowed = fmin(allowed, settings->link_fallback_rate);
    double spare = spare_rate(uplink);
    uplink->rate = is_queued(uplink) ? 0 : fmin(allowed, spare);
    uplink->most_credit = fmin(allowed * BURST_MS, spare * SPARE_BURST_MS) / 1000;
}

/* Debt is forgiven once there is no limit, so that none outlasts an estimate. */
static void add_credit(struct uplink *uplink, double bytes)
{
    uplink->credit =
        isinf(uplink->most_credit) ? 0 : fmin(uplink->credit + bytes, uplink->most_credit);
}

void uplink_init(struct uplink *uplink, const struct settings *settings)
{
    *uplink = (struct uplink){.settings = settings, .idle_share = 1};
    set_rate(uplink);
}

void uplink_advance(struct uplink *uplink, int64_t now_ms)
{
    caps_advance(&uplink->caps, uplink->settings, now_ms);
    if (now_ms > uplink->now_ms)
        add_credit(uplink, uplink->rate * (double)(now_ms - uplink->now_ms) / 1000);
    uplink->now_ms = now_ms;
    set_rate(uplink);
    add_credit(uplink, 0);
}

static void average_in(double *average, double value, int64_t interval_ms, double half_life_ms)
{
    *average = value + (*average - value) * exp2(-(double)interval_ms / half_life_ms);
}

static void track_spells(struct uplink *uplink, int64_t interval_ms)
{
    bool idle = !is_queued(uplink) && spare_rate(uplink) > 0;
    if (idle && !uplink->idle)
        uplink->idle_since_ms = uplink->now_ms;
    else if (!idle && uplink->idle)
        uplink->spells_ms[uplink->spell_count++ % UPLINK_SPELLS] =
            uplink->now_ms - uplink->idle_since_ms;
    uplink->idle = idle;
    average_in(&uplink->idle_share, idle, interval_ms, SHARE_HALF_LIFE_MS);
}

void uplink_note_load(struct uplink *uplink, const struct load_event *load)
{
    uplink->metered = true;
    uplink->unreadable = load->unreadable;
    if (load->unreadable) {
        uplink->user_rate = uplink->own_rate = uplink->lingering_rate = 0;
        uplink->congestion.read_rate = 0;
        uplink->idle = false;
    } else if (load->interval_ms > 0) {
        uplink->user_rate = 1000 * (double)load->user_bytes / (double)load->interval_ms;
        uplink->own_rate = 1000 * (double)load->own_bytes / (double)load->interval_ms;
        /* A full link shows no more than its capacity, so more is no reason to wait longer. */
        average_in(&uplink->lingering_rate,
                   capacity(uplink) > 0 ? fmin(uplink->user_rate, capacity(uplink))
                                        : uplink->user_rate,
                   load->interval_ms, LOAD_HALF_LIFE_MS);
        congestion_note_load(&uplink->congestion, load, uplink->now_ms);
        track_spells(uplink, load->interval_ms);
    }
    set_rate(uplink);
    add_credit(uplink, 0);
}

void uplink_note_transfer(struct uplink *uplink, const struct crossing *crossing)
{
    if (!uplink->metered)
        return;
    congestion_note_crossing(&uplink->congestion, crossing, uplink->now_ms);
    set_rate(uplink);
}

void uplink_reserve(struct uplink *uplink, uint64_t bytes)
{
    uplink->caps.reserved_bytes += bytes;
    uplink->caps.refused = false;
    add_credit(uplink, -(double)bytes);
}

void uplink_settle(struct uplink *uplink, uint64_t reserved, uint64_t spent, int64_t duration_ms)
{
    uplink->caps.reserved_bytes -= MIN_OF(reserved, uplink->caps.reserved_bytes);
    uplink->caps.today_bytes += spent;
    add_credit(uplink, (double)reserved - (double)spent);
    if (spent && duration_ms > 0) {
        double sending_ms = capacity(uplink) > 0 ? 1000 * (double)spent / capacity(uplink) : 0;
        uplink->round_trip_ms +=
            (fmax((double)duration_ms - sending_ms, 0) - uplink->round_trip_ms) / 8;
    }
}

enum prefetch_state uplink_state(const struct uplink *uplink)
{
    if (uplink->now_ms < uplink->caps.opens_ms)
        return STATE_OUTSIDE_HOURS;
    if (uplink->rate <= 0)
        return spare_rate(uplink) > 0 ? STATE_MISSES_SLOW : STATE_UPLINK_BUSY;
    if (uplink->credit >= 0)
        return STATE_ACTIVE;
    if (uplink->rate == uplink->settings->link_rate_cap)
        return STATE_RATE_CAP;
    return uplink->unreadable ? STATE_FALLBACK : STATE_PACED;
}

bool uplink_is_permitted(const struct uplink *uplink)
{
    bool is_capped = uplink->settings->link_rate_cap > 0 || uplink->unreadable;
    return uplink->now_ms >= uplink->caps.opens_ms && (!is_capped || uplink->credit >= 0);
}

int64_t uplink_due_ms(const struct uplink *uplink)
{
    if (uplink->now_ms < uplink->caps.opens_ms)
        return uplink->caps.opens_ms;
    if (is_queued(uplink))
        return uplink->congestion.queued_until_ms;
    if (uplink->rate <= 0 || uplink->credit >= 0)
        return INT64_MAX;
    return uplink->now_ms + (int64_t)fmin(ceil(-1000 * uplink->credit / uplink->rate), 0x1p40);
}

/* The mean of what was left of those earlier spells that got this far. A spell that has outlasted
 * them all is taken to be half over. */
int64_t uplink_forecast_ms(const struct uplink *uplink)
{
    if (!uplink->idle)
        return 0;
    int64_t elapsed_ms = uplink->now_ms - uplink->idle_since_ms;
    int64_t left_ms = 0;
    int64_t longer = 0;
    for (size_t i = 0; i < MIN_OF(uplink->spell_count, UPLINK_SPELLS); i++) {
        if (uplink->spells_ms[i] > elapsed_ms) {
            left_ms += uplink->spells_ms[i] - elapsed_ms;
            longer++;
        }
    }
    return MAX_OF(longer ? left_ms / longer : elapsed_ms, FORECAST_LEAST_MS);
}

double uplink_needed_ms(double bytes, size_t objects, double rate, double round_trip_ms,
                        unsigned lanes)
{
    return 1000 * bytes / rate + ceil((double)objects / lanes) * round_trip_ms;
}

bool uplink_fits(const struct uplink *uplink, uint64_t bytes, size_t objects)
{
    const struct settings *settings = uplink->settings;
    if ((double)bytes > caps_bytes_left(&uplink->caps, settings) || uplink->rate <= 0)
        return false;
    if (isinf(uplink->rate))
        return true;
    int64_t time_ms = settings->fetch_max_wait;
    if (uplink->metered && !uplink->unreadable)
        time_ms = MIN_OF(time_ms, uplink_forecast_ms(uplink));
    return uplink_needed_ms((double)bytes, objects, uplink->rate, uplink->round_trip_ms,
                            settings->fetch_concurrency) <= (double)time_ms;
}

void uplink_report(const struct uplink *uplink, struct counters *counters)
{
    counter_set(counters, COUNT_UPLINK_LOAD, (uint64_t)uplink->user_rate);
    counter_set(counters, COUNT_UPLINK_OWN_LOAD, (uint64_t)uplink->own_rate);
    counter_set(counters, COUNT_UPLINK_CAPACITY, (uint64_t)capacity(uplink));
    counter_set(counters, COUNT_UPLINK_IDLE_PERCENT, (uint64_t)lround(100 * uplink->idle_share));
    counter_set(counters, COUNT_UPLINK_FORECAST_MS, (uint64_t)uplink_forecast_ms(uplink));
    counter_set(counters, COUNT_UPLINK_TODAY_BYTES, uplink->caps.today_bytes);
    counter_set(counters, COUNT_UPLINK_UNREADABLE, uplink->unreadable);
}
