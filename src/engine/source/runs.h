/* Finds runs: one client's requests for URLs that differ only in one number, which rises by a
 * constant step. Learns how often a run of each length goes on. */
#ifndef INKLING_ENGINE_SOURCE_RUNS_H
#define INKLING_ENGINE_SOURCE_RUNS_H

#include "base/containers/list.h"
#include "base/containers/table.h"

enum {
    RUN_LEAST_LENGTH = 2,
    RUN_LENGTHS = 8, /* that are told apart */
};

struct run {
    uint64_t key; /* of the client and the rest of the URL */
    struct list_node listed;
    uint64_t number; /* the latest */
    uint64_t step;
    int64_t active_ms; /* when the latest was requested, or else answered */
    uint32_t pause_ms; /* between a reply and the next request, lately */
    uint32_t length;   /* one less if the step is not 1, since any two numbers have a step */

    /* For sequence.c. */
    uint32_t basis;
    uint32_t fetch_ms;
    bool awaits_basis; /* no reply had come when the latest was requested */
};

struct runs {
    struct table table;
    struct list by_activity;
    size_t most;
    struct seed *seeds; /* numbers that may begin a run; a newer one takes an older one's place */
    size_t seed_count;
    float reached[RUN_LENGTHS];
    float continued[RUN_LENGTHS];
};

void runs_init(struct runs *runs, size_t most_bytes);
void runs_free(struct runs *runs);
size_t runs_memory(const struct runs *runs);

/* Notes a request. Returns the run that it begins or continues, which lasts until the next call. */
struct run *runs_note(struct runs *runs, uint64_t key, uint64_t number, int64_t now_ms);

/* The odds that a run of this length has one more member. */
float runs_odds(const struct runs *runs, uint32_t length);

#endif
