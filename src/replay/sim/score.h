/* What one run counted, over the requests after the warm-up. The simulated proxy keeps the score
 * itself, so no figure rests on the engine's opinion of its own work. */
#ifndef INKLING_REPLAY_SIM_SCORE_H
#define INKLING_REPLAY_SIM_SCORE_H

#include <stdint.h>

enum {
    SCORE_DAYS = 31
};

/* Counted from the first request, the warm-up included. */
struct day_score {
    uint64_t requests;
    uint64_t hits;
};

struct score {
    uint64_t requests;
    uint64_t hits;
    uint64_t bytes;
    uint64_t hit_bytes;
    uint64_t upstream_objects;
    uint64_t upstream_bytes;
    uint64_t waiting_ms;

    uint64_t logged_hits; /* by the log's own tags */

    uint64_t asks;
    uint64_t own_requests; /* that Squid serves for the asks */
    uint64_t prefetched;
    uint64_t prefetched_bytes;
    uint64_t used;   /* of those prefetched */
    uint64_t served; /* requests that a prefetch served, also one from the warm-up */
    uint64_t late;
    uint64_t predicted; /* objects named, counted again only once they have been requested */
    uint64_t predicted_right;

    uint64_t most_model_bytes; /* the warm-up included */
    struct day_score days[SCORE_DAYS];
};

#endif
