/* The replays behind `inkling advise`. */
#ifndef INKLING_REPLAY_ADVISE_STUDY_H
#define INKLING_REPLAY_ADVISE_STUDY_H

#include "replay/infer/inference.h"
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

/* The runs keep their scores and settings, but what their scenarios point to is gone. */
struct study {
    bool stores_any; /* these two are the inference's */
    bool resized;

    /* Squid alone. */
    struct run now;
    struct run policies[STUDY_POLICIES];
    struct run opposites[STUDY_POLICIES]; /* the same, with the other answer to whether all vary */
    struct run now_opposite;
    struct run sizes[STUDY_SIZES]; /* larger caches */

    /* With inkling, on the cache as it is. */
    struct run readings[READING_COUNT];  /* at the budget in the settings */
    struct run budgets[STUDY_BUDGETS];   /* the likely reading, by rising budget */
    struct site_gain sites[STUDY_SITES]; /* in the likely reading, the greatest first */
    size_t site_count;
};

/* `stated` is as for inference_make(). The URLs that are `claimed` gain nothing here. */
bool study_run(struct study *study, const struct scenario *stated, const bool *claimed,
               struct error *error);

static inline double share_of(double part, double whole)
{
    return whole > 0 ? part / whole : 0;
}

static inline double score_hit_rate(const struct score *score)
{
    return share_of((double)score->hits, (double)score->requests);
}

static inline double run_gain(const struct run *run)
{
    return score_hit_rate(&run->score) - score_hit_rate(&run->baseline);
}

#endif
