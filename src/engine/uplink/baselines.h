/* How long a transfer takes when it meets no queue, for each host and each half power of two in
 * size. What it takes beyond that is its delay. */
#ifndef INKLING_ENGINE_UPLINK_BASELINES_H
#define INKLING_ENGINE_UPLINK_BASELINES_H

#include "engine/uplink/crossing.h"

enum {
    BASELINES = 4096
};

struct baseline {
    uint16_t tag;
    uint16_t samples;
    float age_ms; /* with silences cut short */
    float usual_ms;
    uint32_t seen_ms; /* wraps */
};

/* A zeroed one knows nothing. */
struct baselines {
    struct baseline slots[BASELINES];
};

enum timing {
    TIMING_UNKNOWN,
    TIMING_PROMPT,
    TIMING_LATE,
};

/* For such a transfer; 0 if unknown. */
double baselines_usual_ms(struct baselines *baselines, const struct crossing *crossing);

/* Judges the transfer, and learns from it. `jitter_ms` is delay that this machine may have added.
 * While the link is known to be full, delay is taken for the usual far more slowly. */
enum timing baselines_judge(struct baselines *baselines, const struct crossing *crossing,
                            double jitter_ms, bool link_full);

#endif
