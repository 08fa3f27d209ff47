/* Tells from users' miss times whether the link is congested, and from the load at those moments
 * what its capacity is. Load alone never shows a ceiling: a steady load looks just like one. */
#ifndef INKLING_ENGINE_UPLINK_CONGESTION_H
#define INKLING_ENGINE_UPLINK_CONGESTION_H

#include <stdbool.h>
#include <stdint.h>

enum {
    CONGESTION_BASELINES = 2048
};

/* The usual time of a miss, for one host and one power of two in size. */
struct baseline {
    uint16_t tag;
    uint16_t samples;
    float usual_ms;
};

/* A zeroed one knows nothing. Rates are in bytes a second, and include our own traffic. */
struct congestion {
    struct baseline baselines[CONGESTION_BASELINES];
    uint64_t voters; /* a bit for each host that has had a miss in this poll */
    uint64_t slow_voters;
    int64_t poll_began_ms;
    double calm_rate; /* the recent load at which misses were quick */
    double peak_rate;
    double plateau_rate;
    unsigned plateau_polls;
    double ceiling; /* 0 without evidence */
    int64_t ceiling_seen_ms;
};

/* `host` must be well scattered. */
void congestion_note_miss(struct congestion *congestion, uint64_t host, uint64_t bytes,
                          int64_t duration_ms);

/* Takes the load over the interval that ends now. True if misses have been slow. */
bool congestion_judge(struct congestion *congestion, double rate, int64_t interval_ms,
                      int64_t now_ms);

#endif
