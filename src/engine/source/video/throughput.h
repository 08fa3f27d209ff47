/* Measures how fast a viewer's segments come from their origin, apart from the wait for each to
 * begin. Prefetching hides that wait, but it cannot make a path carry more. */
#ifndef INKLING_ENGINE_SOURCE_VIDEO_THROUGHPUT_H
#define INKLING_ENGINE_SOURCE_VIDEO_THROUGHPUT_H

#include "base/containers/direct_table.h"

/* A whole reply that has come from an origin. */
struct delivery {
    uint64_t origin; /* a hash */
    uint64_t bytes;
    int64_t began_ms;
    int64_t ended_ms;
};

struct paths {
    struct direct_table origins; /* the least time that each has lately needed for a reply */
    struct direct_table slow;    /* by visit and origin */
};

void paths_init(struct paths *paths);
void paths_free(struct paths *paths);
size_t paths_memory(const struct paths *paths);
void paths_note_latency(struct paths *paths, const struct delivery *delivery);

/* Notes whether a path is too slow for one of a player's tracks, and returns whether it is for any.
 * Some players judge the path by sound and picture together. */
bool paths_judge(struct paths *paths, uint64_t path, uint64_t track, bool is_slow, int64_t now_ms);

/* Sums in which older transfers fade. A zeroed one has seen none. */
struct throughput {
    float bytes;
    float busy_ms;
    int64_t busy_from_ms; /* the latest stretch in which some body was arriving */
    int64_t busy_until_ms;
};

/* Transfers come in the order of their ends, and may overlap. */
void throughput_note(struct throughput *throughput, const struct paths *paths,
                     const struct delivery *delivery);

/* 0 if it has seen no transfer. */
double throughput_bits_per_s(const struct throughput *throughput);

#endif
