#include "daemon/jobs/forecast.h"

#include "base/alloc.h"
#include "base/units.h"
#include "daemon/clock.h"

#include <math.h>

enum {
    MINUTE_MS = 60 * 1000,
    LEAST_WORKING_MS = 3000, /* before the pace is believed */
};

#define DAY_MS ((int64_t)DAY_MINUTES * MINUTE_MS)

struct remainder {
    double count;
    double bytes; /* those of unknown size are taken to be as large as the others */
};

static struct remainder remainder_of(const struct job_record *record)
{
    struct remainder left = {0};
    double unknown = 0;
    double sized = 0;
    double sized_bytes = 0;
    FOR_ITEMS (item, record) {
        if (item->outcome == MANUAL_PENDING) {
            left.count++;
            left.bytes += (double)item->expected.size;
            unknown += !item->expected.size;
        } else if (item->outcome == MANUAL_FETCHED) {
            sized++;
            sized_bytes += (double)item->size;
        }
    }
    left.bytes = fmin(left.bytes + unknown * sized_bytes / fmax(sized, 1),
                      (double)record->order.max_bytes - (double)record->spent_bytes);
    return left;
}

/* The part of a period that lies within the hours. `from_ms` is a local time. */
static int64_t open_ms(const struct hours *hours, int64_t from_ms, int64_t length_ms)
{
    int64_t open = 0;
    int64_t end_ms = from_ms + MIN_OF(length_ms, 7 * DAY_MS);
    for (int64_t at_ms = from_ms; at_ms < end_ms;) {
        int64_t minute = at_ms / MINUTE_MS;
        unsigned wait = hours_wait_minutes(hours, (unsigned)(minute % DAY_MINUTES));
        int64_t next_ms = (minute + MAX_OF(wait, 1)) * MINUTE_MS;
        open += wait ? 0 : MIN_OF(next_ms, end_ms) - at_ms;
        at_ms = next_ms;
    }
    return (int64_t)((double)open * (double)length_ms / (double)(end_ms - from_ms));
}

static bool is_working(enum prefetch_state state)
{
    return state == STATE_READY || state == STATE_ACTIVE || state == STATE_PACED ||
           state == STATE_RATE_CAP || state == STATE_FALLBACK;
}

static void judge(struct job_forecast *forecast, const struct worker *worker, int64_t left_ms)
{
    const struct job_record *record = worker->record;
    const struct settings *settings = worker->squid->settings;
    struct buffer *late = &forecast->late;
    struct remainder left = remainder_of(record);
    bool now = record->order.now;
    int64_t local_ms = clock_now_ms() + clock_local_offset_ms();
    int64_t days = (local_ms + left_ms) / DAY_MS - local_ms / DAY_MS + 1;
    double usable_ms = (double)(now ? left_ms : open_ms(&settings->link_hours, local_ms, left_ms));
    double capped_ms = settings->link_rate_cap > 0 && !now
                           ? 1000 * left.bytes / (double)settings->link_rate_cap
                           : 0;
    double link_ms = settings->link_capacity > 0
                         ? 1000 * left.bytes / (double)settings->link_capacity /
                               (now ? 1 : settings->link_busy_threshold)
                         : 0;
    double paced_ms = forecast->working_ms >= LEAST_WORKING_MS && worker->finished_count
                          ? left.count * (double)forecast->working_ms / worker->finished_count
                          : 0;
    double needed_ms = fmax(fmax(capped_ms, link_ms), paced_ms);

    if (usable_ms <= 0) {
        buffer_printf(late, "link.hours allows no prefetching before its time. Change that, or use "
                            "--now.");
    } else if (settings->link_daily_cap &&
               left.bytes > (double)settings->link_daily_cap * (double)days) {
        buffer_printf(late,
                      "It has about %s to fetch, which is more than link.daily_cap allows "
                      "before its time.",
                      units_words(UNIT_SIZE, left.bytes).text);
    } else if (needed_ms > usable_ms) {
        buffer_printf(late, "%s it needs about %s, and it has %s. %s",
                      capped_ms > usable_ms ? "Within link.rate_cap"
                      : link_ms > usable_ms ? "At link.capacity"
                                            : "At its pace so far",
                      units_words(UNIT_DURATION, needed_ms).text,
                      units_words(UNIT_DURATION, usable_ms).text,
                      capped_ms > usable_ms ? "Raise that, or make the job smaller."
                                            : "Allow more time, or make the job smaller.");
    } else if (worker->waiting == STATE_PAUSED || worker->waiting == STATE_MISFIT ||
               (!is_working(worker->waiting) && worker->waiting != STATE_OUTSIDE_HOURS &&
                left_ms < (record->order.by_s - record->created_s) * 1000 / 2)) {
        buffer_printf(late, "It is waiting: %s", state_table[worker->waiting].reason);
    }
}

void job_forecast_update(struct job_forecast *forecast, const struct worker *worker)
{
    const struct job_record *record = worker->record;
    int64_t now_ms = clock_now_ms();
    if (forecast->noted_ms && is_working(worker->waiting) && now_ms >= worker->resume_ms)
        forecast->working_ms += now_ms - forecast->noted_ms;
    forecast->noted_ms = now_ms;
    buffer_clear(&forecast->late);
    if (record->state != JOB_FETCHING || !record->order.by_s || record->order.dry_run)
        return;
    int64_t left_ms = record->order.by_s * 1000 - clock_unix_ms();
    if (left_ms > 0)
        judge(forecast, worker, left_ms);
    else
        buffer_printf(&forecast->late, "Its time has passed, and it is still fetching.");
}
