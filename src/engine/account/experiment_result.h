/* What the experiment of experiment.h has shown. */
#ifndef INKLING_ENGINE_ACCOUNT_EXPERIMENT_RESULT_H
#define INKLING_ENGINE_ACCOUNT_EXPERIMENT_RESULT_H

#include <stdbool.h>

struct interval {
    double low;
    double mean;
    double high;
};

struct experiment_result {
    bool running;
    bool enough; /* the intervals mean something */
    double held_out_requests;
    double replies;
    struct interval hit_points;    /* percentage points of all replies, at 95% */
    struct interval wait_saved_ms; /* for each reply */
};

#endif
