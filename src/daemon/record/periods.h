/* Tallies by the time of day, for the last hour, day, week and month, and their form on disk.
 * Times are Unix seconds. */
#ifndef INKLING_DAEMON_RECORD_PERIODS_H
#define INKLING_DAEMON_RECORD_PERIODS_H

#include "daemon/record/tally.h"

#include <jansson.h>

enum period_name {
    PERIOD_HOUR,
    PERIOD_DAY,
    PERIOD_WEEK,
    PERIOD_MONTH,
    PERIOD_COUNT,
};

enum {
    PERIOD_MOST_STEPS = 168,
    PERIODS_FORMAT = 1,
};

struct period {
    const char *name; /* interface */
    int64_t step_s;
    int64_t steps;
};

extern const struct period period_table[PERIOD_COUNT];

struct period_step {
    int64_t start_s; /* 0 if unused */
    struct tally tally;
};

/* A zeroed one is empty. Each period is a ring, so a clock that is wrong for a while costs only
 * the steps that are written meanwhile. */
struct periods {
    struct period_step steps[PERIOD_COUNT][PERIOD_MOST_STEPS];
};

void periods_add(struct periods *periods, int64_t time_s, const struct tally *tally);

/* The tally of the step that holds this time, or NULL if nothing was added then. */
const struct tally *periods_find(const struct periods *periods, size_t period, int64_t time_s);

/* The caller owns the result. */
json_t *periods_encode(const struct periods *periods);

/* Fills empty periods from a document of PERIODS_FORMAT. False if it is damaged. */
bool periods_decode(struct periods *periods, const json_t *document);

#endif
