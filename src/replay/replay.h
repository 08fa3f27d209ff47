/* Plays a trace through the engine and a simulated proxy, on a virtual clock. */
#ifndef INKLING_REPLAY_REPLAY_H
#define INKLING_REPLAY_REPLAY_H

#include "replay/sim/scenario.h"
#include "replay/sim/score.h"

struct run {
    struct scenario scenario;
    struct score score;
    struct score baseline; /* the same cache with no prefetching */
};

/* Scores each run and its baseline, on all cores. The scenarios must be filled in. */
bool replay_runs(struct run *runs, size_t count, struct error *error);

#endif
