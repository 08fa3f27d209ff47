/* Tells when events take too much of the engine's time. The time is the wall's, so waiting for a
 * processor counts: on a machine that Squid has filled, the limit comes sooner. */
#ifndef INKLING_DAEMON_STRAIN_H
#define INKLING_DAEMON_STRAIN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    STRAIN_WINDOW_US = 100000,
    STRAIN_BUSY_DIVISOR = 4,
    STRAIN_LEAST_EVENTS = 500, /* a few slow events are a hiccup, not a load */
};

/* Zeroed at first. */
struct strain {
    int64_t window_start_us;
    int64_t busy_us;
    size_t events;
};

/* Notes a batch of events. True if it ends a window of which events took more than their share. */
static inline bool strain_note(struct strain *strain, size_t events, int64_t start_us,
                               int64_t end_us)
{
    strain->events += events;
    strain->busy_us += end_us - start_us;
    int64_t window_us = end_us - strain->window_start_us;
    if (window_us < STRAIN_WINDOW_US)
        return false;
    bool strained =
        strain->events >= STRAIN_LEAST_EVENTS && strain->busy_us > window_us / STRAIN_BUSY_DIVISOR;
    *strain = (struct strain){.window_start_us = end_us};
    return strained;
}

#endif
