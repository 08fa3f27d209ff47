/* Exponential back-off: how long to wait after so many failures in a row. The caller counts the
 * failures, and chooses the unit of time. */
#ifndef INKLING_BASE_CONTAINERS_BACKOFF_H
#define INKLING_BASE_CONTAINERS_BACKOFF_H

#include <stdint.h>

struct backoff {
    uint32_t threshold; /* the failures that bring the first wait */
    uint32_t first;     /* which doubles with each further failure */
    uint32_t longest;
};

/* 0 below the threshold. */
static inline uint32_t backoff_wait(struct backoff backoff, uint32_t failures)
{
    if (failures < backoff.threshold)
        return 0;
    uint32_t doublings = failures - backoff.threshold;
    uint64_t wait = (uint64_t)backoff.first << (doublings < 32 ? doublings : 32);
    return wait < backoff.longest ? (uint32_t)wait : backoff.longest;
}

#endif
