#include "engine/uplink/strain.h"

#include "wire/icap/reply.h"

#include <math.h>

enum {
    BUSY_MEMORY_MS = 3000,
    COST_MEMORY_MS = 60000,
    LEAST_SPARED_MS = 60000,
    FORGOTTEN_MS = 60000,
    LEAST_RATE = 200, /* below it, ICAP takes under a fiftieth of a worker */
};

#define MOST_ICAP_FACTOR 2.5 /* by which it multiplies Squid's time, on small hits */
#define RESUMING_SHARE 0.9   /* of the limit */
#define RETURNING_SHARE 0.8

/* In halvings of the prefetches under way. */
#define SLOWING_A_SECOND 0.5
#define QUICKENING_A_SECOND 0.1
#define MOST_SLOWING 7.0

static double fading(int64_t interval_ms, double memory_ms)
{
    return exp(-(double)interval_ms / memory_ms);
}

/* How busy a worker would be now, with ICAP. */
static double busy_with_icap(const struct strain *strain, double request_rate)
{
    return fmin(MOST_ICAP_FACTOR * strain->busy,
                request_rate * strain->shown_seconds / fmax(strain->shown_requests, 1));
}

static void set_sparing(struct strain *strain, bool spares, int64_t now_ms)
{
    if (spares != strain->spares_icap)
        strain->changed_ms = now_ms;
    strain->spares_icap = spares;
}

/* Stopping and starting at the limit would send prefetches in bursts that fill Squid, so they slow
 * down before it. While ICAP can still be given up, that goes first. */
static void adjust_pace(struct strain *strain, struct strain_reading reading, double most_busy)
{
    bool slows = reading.busy > RESUMING_SHARE * most_busy &&
                 (strain->spares_icap || reading.request_rate < LEAST_RATE);
    double step = (slows ? SLOWING_A_SECOND : -QUICKENING_A_SECOND) * (double)reading.interval_ms;
    strain->slowing = fmin(fmax(strain->slowing + step / 1000, 0), MOST_SLOWING);
}

void strain_note(struct strain *strain, struct strain_reading reading, double most_busy)
{
    double seconds = (double)reading.interval_ms / 1000;
    strain->read_ms = reading.time_ms;
    strain->busy =
        reading.busy + (strain->busy - reading.busy) * fading(reading.interval_ms, BUSY_MEMORY_MS);
    if (!strain_may_lack_icap(strain, reading.time_ms)) {
        double kept = fading(reading.interval_ms, COST_MEMORY_MS);
        strain->shown_seconds = kept * strain->shown_seconds + reading.busy * seconds;
        strain->shown_requests = kept * strain->shown_requests + reading.request_rate * seconds;
    }
    strain->holds_back = strain->busy > most_busy * (strain->holds_back ? RESUMING_SHARE : 1);
    if (strain->busy > most_busy && reading.request_rate >= LEAST_RATE)
        set_sparing(strain, true, reading.time_ms);
    else if (reading.time_ms - strain->changed_ms >= LEAST_SPARED_MS &&
             busy_with_icap(strain, reading.request_rate) < RETURNING_SHARE * most_busy)
        set_sparing(strain, false, reading.time_ms);
    adjust_pace(strain, reading, most_busy);
}

void strain_tick(struct strain *strain, int64_t now_ms)
{
    if (now_ms - strain->read_ms < FORGOTTEN_MS)
        return;
    strain->busy = 0;
    strain->slowing = 0;
    strain->holds_back = false;
    set_sparing(strain, false, now_ms);
}

uint32_t strain_concurrency(const struct strain *strain, uint32_t unstrained)
{
    return strain->slowing > 0 ? (uint32_t)ceil(unstrained * exp2(-strain->slowing)) : unstrained;
}

bool strain_may_lack_icap(const struct strain *strain, int64_t now_ms)
{
    return strain->spares_icap ||
           (strain->changed_ms && now_ms - strain->changed_ms < ICAP_INTEREST_LASTS_MS);
}
