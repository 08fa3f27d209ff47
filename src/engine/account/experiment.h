/* Measures the gain by leaving a small, random share of objects out of prefetching, in rotation,
 * and comparing their hits and waits with those of the rest.
 *
 * Requests differ far more by how lately their object was wanted than by what prefetching does. So
 * each held-out request is compared with the mean of the others that came after a like gap, which
 * no prefetch can change. One object's requests are not independent, so the error is taken from the
 * spread between random groups of objects. */
#ifndef INKLING_ENGINE_ACCOUNT_EXPERIMENT_H
#define INKLING_ENGINE_ACCOUNT_EXPERIMENT_H

#include "engine/account/experiment_result.h"
#include "engine/model/model.h"

enum {
    EXPERIMENT_STRATA = 12, /* first requests, and 11 classes of gaps */
    EXPERIMENT_GROUPS = 32, /* enough that a few popular objects leave most groups alone */
};

enum measure {
    MEASURE_HITS,
    MEASURE_WAIT_MS,
    MEASURE_AT_EDGE, /* see market.h */
    MEASURE_EVICTED, /* a miss of a copy that would still have been fresh */
    MEASURE_COUNT,
};

/* Fading sums. */
struct experiment_sums {
    double requests;
    double values[MEASURE_COUNT];
};

/* A zeroed one is off. */
struct experiment {
    bool allowed; /* a replay knows the truth, and needs none */
    bool running;
    double share; /* as it was when the sums began */
    int64_t faded_ms;
    double replies;        /* all, also those that no prefetch can serve */
    double displaced_hits; /* by prefetches, from the treated share, as the market reckons */
    struct experiment_sums treated[EXPERIMENT_STRATA];
    struct experiment_sums held_out[EXPERIMENT_STRATA * EXPERIMENT_GROUPS]; /* by stratum first */
    struct experiment_sums lacks[EXPERIMENT_GROUPS]; /* the treated mean less the held-out value */
};

/* Starts it once there is a gain to measure, and lets its sums fade. */
void experiment_tick(struct experiment *experiment, const struct settings *settings,
                     const struct counters *counters, int64_t now_ms);

bool experiment_holds_out(const struct experiment *experiment, const struct model *model,
                          const struct object *object);

/* `object` may be NULL. `at_edge` is from market_at_edge(). */
void experiment_note_reply(struct experiment *experiment, const struct model *model,
                           const struct object *object, const struct reply_event *reply,
                           double at_edge, bool evicted);

struct experiment_result experiment_result(const struct experiment *experiment);

#endif
