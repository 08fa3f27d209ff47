/* The replays behind `inkling advise`. */
#ifndef INKLING_REPLAY_ADVISE_STUDY_H
#define INKLING_REPLAY_ADVISE_STUDY_H

#include "replay/replay.h"

enum {
    STUDY_POLICIES = 3, /* those that Squid has */
    STUDY_SIZES = 2,
    STUDY_BUDGETS = 4,
    STUDY_SITES = 8,
};

struct site_gain {
    struct span host; /* points into the trace */
    int64_t hits;
};

struct study {
    struct run now;                      /* the cache as it is */
    struct run policies[STUDY_POLICIES]; /* other policies alone */
    struct run sizes[STUDY_SIZES];       /* larger caches alone */
    struct run budgets[STUDY_BUDGETS]; /* inkling on the policy that is advised, by rising budget */
    const struct run *policy;          /* the one advised, among `policies` */
    const struct run *budget;          /* the one advised, among `budgets` */
    struct site_gain sites[STUDY_SITES]; /* at that budget, the greatest first */
    size_t site_count;
};

/* `now` describes the operator's cache. The study must not move afterwards. */
bool study_run(struct study *study, const struct scenario *now, struct error *error);

static inline double score_hit_rate(const struct score *score)
{
    return score->requests ? (double)score->hits / (double)score->requests : 0;
}

static inline double run_gain(const struct run *run)
{
    return score_hit_rate(&run->score) - score_hit_rate(&run->baseline);
}

#endif
