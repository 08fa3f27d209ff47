/* A made-up log of an ISP's proxy, in Squid's native format with log_mime_hdrs. It is a stress
 * test: its patterns are invented, so a gain on it says nothing of real traffic. */
#ifndef INKLING_REPLAY_SYNTH_ISP_H
#define INKLING_REPLAY_SYNTH_ISP_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum {
    ISP_MOST_USERS = 1 << 22,
    ISP_MOST_SITES = 1 << 20,
};

struct isp_options {
    uint64_t seed;
    double rate; /* requests a second, on average over a day */
    int64_t length_ms;
    uint32_t users;
    uint32_t addresses; /* which the users share. Nothing else in the log depends on it */
    uint32_t sites;
};

/* False if a write failed. */
bool isp_write(const struct isp_options *options, FILE *out);

#endif
