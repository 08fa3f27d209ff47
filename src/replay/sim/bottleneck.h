/* A simulated upstream link, which users' misses and prefetches cross in turn, and the meter that
 * reads its load. A scenario with no link has no use for it. */
#ifndef INKLING_REPLAY_SIM_BOTTLENECK_H
#define INKLING_REPLAY_SIM_BOTTLENECK_H

#include "base/event.h"
#include "replay/sim/scenario.h"

enum sender {
    SENDER_USER,
    SENDER_PREFETCH,
    SENDER_COUNT,
};

struct bottleneck {
    const struct scenario *scenario;
    int64_t now_ms;
    int64_t read_ms;              /* the end of the last reading: a whole second */
    int64_t active_ms;            /* when it last carried a byte */
    double waiting[SENDER_COUNT]; /* bytes */
    double carried[SENDER_COUNT]; /* since the last reading */
};

void bottleneck_init(struct bottleneck *bottleneck, const struct scenario *scenario);

/* Queues a transfer, and returns the milliseconds until its last byte is across. */
int64_t bottleneck_send(struct bottleneck *bottleneck, enum sender sender, uint64_t bytes,
                        int64_t now_ms);

/* The time of the next reading, or INT64_MAX with no link. That is a second after the last, but a
 * long silence is covered by one reading, just before the next event at `event_ms`. */
int64_t bottleneck_due_ms(const struct bottleneck *bottleneck, int64_t event_ms);

struct load_event bottleneck_read(struct bottleneck *bottleneck, int64_t now_ms);

#endif
