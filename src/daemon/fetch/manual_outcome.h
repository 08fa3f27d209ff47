/* What came of a URL that the operator has named, and the words for it. */
#ifndef INKLING_DAEMON_FETCH_MANUAL_OUTCOME_H
#define INKLING_DAEMON_FETCH_MANUAL_OUTCOME_H

#include "base/span.h"
#include "config/counters.h"

enum manual_outcome {
#define OUTCOME(id, name, reason, help) MANUAL_##id,
#include "daemon/fetch/manual_outcomes.def"
#undef OUTCOME
    MANUAL_REFUSED, /* by the gate: add the counter of the reason */
    MANUAL_OUTCOME_COUNT = MANUAL_REFUSED + COUNTER_TOTAL,
};

struct manual_outcome_info {
    const char *id; /* unique */
    const char *name;
    const char *reason;
    const char *help; /* may be empty */
};

static inline enum manual_outcome manual_refusal(enum counter reason)
{
    return (enum manual_outcome)((int)MANUAL_REFUSED + (int)reason);
}

static inline bool manual_outcome_is_held(enum manual_outcome outcome)
{
    return outcome == MANUAL_FETCHED || outcome == MANUAL_ALREADY_HELD;
}

struct manual_outcome_info manual_outcome_info(enum manual_outcome outcome);

/* MANUAL_PENDING if no outcome has that ID. */
enum manual_outcome manual_outcome_find(struct span id);

#endif
