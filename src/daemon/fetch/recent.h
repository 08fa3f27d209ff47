/* What came of the latest prefetches, by cause, as the gauges recent.*. Totals since the start
 * cannot tell the doctor whether a fault is still there. A zeroed struct is empty. */
#ifndef INKLING_DAEMON_FETCH_RECENT_H
#define INKLING_DAEMON_FETCH_RECENT_H

#include "config/counters.h"
#include "engine/ask.h"

enum {
    RECENT_ASKS = 32
};

struct recent {
    enum counter causes[RECENT_ASKS];
    uint64_t count;
};

/* Passes over answers that say nothing of the way upstream. */
void recent_note(struct recent *recent, const struct answer *answer, struct counters *counters);

void recent_forget(struct recent *recent, struct counters *counters);

#endif
