/* Tells when events take too much of the engine's time. The time is the wall's, so waiting for a
 * processor counts: on a machine that Squid has filled, the limit comes sooner. */
#ifndef INKLING_DAEMON_OVERLOAD_H
#define INKLING_DAEMON_OVERLOAD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    OVERLOAD_WINDOW_US = 100000,
    OVERLOAD_BUSY_PERCENT = 90,
    OVERLOAD_LEAST_EVENTS = 500, /* a few slow events are a hiccup, not a load */
};

/* Zeroed at first. */
struct overload {
    int64_t window_start_us;
    int64_t busy_us;
    size_t events;
};

/* Notes a batch of events. True if it ends a window of which events took more than their share. */
static inline bool overload_note(struct overload *overload, size_t events, int64_t start_us,
                                 int64_t end_us)
{
    overload->events += events;
    overload->busy_us += end_us - start_us;
    int64_t window_us = end_us - overload->window_start_us;
    if (window_us < OVERLOAD_WINDOW_US)
        return false;
    bool overloaded = overload->events >= OVERLOAD_LEAST_EVENTS &&
                      overload->busy_us > window_us * OVERLOAD_BUSY_PERCENT / 100;
    *overload = (struct overload){.window_start_us = end_us};
    return overloaded;
}

#endif
