/* Finds runs: one client's requests for URLs that differ only in one number, which rises by a
 * constant step. Learns how often a run of each length goes on. */
#ifndef INKLING_ENGINE_SOURCE_RUNS_H
#define INKLING_ENGINE_SOURCE_RUNS_H

#include "base/containers/direct_table.h"
#include "base/containers/list.h"
#include "base/containers/table.h"
#include "engine/source/series.h"

enum {
    RUN_LEAST_LENGTH = 2,
    STREAK_CLASSES = 8, /* lengths that are told apart */
};

/* How often streaks of each length have gone on. Lengths count from 0. */
struct streaks {
    float reached[STREAK_CLASSES];
    float continued[STREAK_CLASSES];
};

void streaks_learn(struct streaks *streaks, uint32_t length, bool continued);
float streaks_odds(const struct streaks *streaks, uint32_t length,
                   const float prior[STREAK_CLASSES]);

/* A client's usual pause, after one more. A quicker pace is believed at once, since being early
 * costs less than being late. */
static inline uint32_t pace_follow(uint32_t usual_ms, uint32_t pause_ms)
{
    return pause_ms < usual_ms ? pause_ms : (usual_ms + pause_ms) / 2;
}

/* How many members to be ahead, so that a fetch may take twice its usual time. */
static inline uint32_t pace_ahead(uint32_t fetch_ms, uint32_t pause_ms)
{
    return 1 + 2 * fetch_ms / (pause_ms + 1);
}

struct run {
    uint64_t key; /* of the client and the rest of the URL */
    struct list_node listed;
    uint64_t number; /* the latest */
    uint64_t step;
    int64_t active_ms; /* when the latest was requested, or else answered */
    uint32_t pause_ms; /* between a reply and the next request, lately */
    uint32_t length;   /* one less if the step is not 1, since any two numbers have a step */

    /* For sequence.c. */
    struct series series;
    uint32_t basis;
    uint32_t fetch_ms;
    uint8_t listed_for; /* members for which a playlist is still taken to name it */
    bool awaits_reply;  /* too little was known when the latest was requested */
};

struct runs {
    struct table table;
    struct list by_activity;
    size_t most;
    struct direct_table seeds; /* numbers that may begin a run */
    struct streaks streaks;
};

void runs_init(struct runs *runs, size_t most_bytes);
void runs_free(struct runs *runs);
size_t runs_memory(const struct runs *runs);

/* Notes a request. Returns the run that it begins or continues, which lasts until the next call. */
struct run *runs_note(struct runs *runs, uint64_t key, uint64_t number, int64_t now_ms);

/* Drops a run that was none, and learns nothing from it. */
void runs_drop(struct runs *runs, struct run *run);

/* The odds that a run of this length has one more member. */
float runs_odds(const struct runs *runs, uint32_t length);

#endif
