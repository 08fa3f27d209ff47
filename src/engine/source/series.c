#include "engine/source/series.h"

#include "base/alloc.h"

enum {
    /* A live player is up to a few minutes behind the edge, and an upload may pause as long. */
    SETTLED_S = 600,
    /* For members that were written at a pace, as a recorder does. One that stamps them with its
     * local time, or with the programme's, is off by less than this. */
    PACED_SETTLED_S = 24 * 3600,
    /* How many times slower than so far the writer may have gone on. */
    SLOWDOWN = 4,
};

/* Last-Modified counts whole seconds, so a copy of many files shows a step now and then. */
#define PACED_INTERVAL_S 0.5

void series_note(struct series *series, uint32_t place, struct dates dates)
{
    if (!dates.modified_s) {
        *series = (struct series){0};
        return;
    }
    if (!series->first_place || place < series->first_place) {
        series->first_place = place;
        series->first_modified_s = dates.modified_s;
    }
    series->last_place = MAX_OF(series->last_place, place);
    series->latest.modified_s = MAX_OF(series->latest.modified_s, dates.modified_s);
    series->latest.sent_s = MAX_OF(series->latest.sent_s, dates.sent_s);
}

static double age_s(const struct series *series)
{
    return (double)series->latest.sent_s - series->latest.modified_s;
}

/* The mean time from one member's writing to the next's. It takes two members. */
static double interval_s(const struct series *series)
{
    return (double)(series->latest.modified_s - series->first_modified_s) /
           (series->last_place - series->first_place);
}

bool series_is_finished(const struct series *series, uint32_t place)
{
    if (series->first_place == series->last_place)
        return false;
    double interval = interval_s(series);
    /* A member is complete at the latest when the one after it is begun. */
    double intervals = (double)place - series->last_place + 1;
    return age_s(series) >= (interval < PACED_INTERVAL_S ? SETTLED_S : PACED_SETTLED_S) &&
           age_s(series) >= SLOWDOWN * intervals * interval;
}

bool series_is_live(const struct series *series)
{
    return series->first_place != series->last_place && interval_s(series) > 0 &&
           age_s(series) < SETTLED_S;
}
