/* The operator's limits that follow the local clock: link.hours and link.daily_cap. */
#ifndef INKLING_ENGINE_UPLINK_CAPS_H
#define INKLING_ENGINE_UPLINK_CAPS_H

#include "config/settings.h"

/* A zeroed one takes the engine's clock for the local one. */
struct caps {
    int64_t local_offset_ms; /* from the engine's clock to one on which days begin at midnight */
    int64_t minute;          /* on that clock, as last seen */
    int64_t opens_ms;        /* on the engine's; in the past within the hours */
    uint64_t today_bytes;
    uint64_t reserved_bytes; /* by asks under way */
    bool refused;            /* the latest candidate did not fit into today's cap */
};

void caps_advance(struct caps *caps, const struct settings *settings, int64_t now_ms);

/* What today's cap leaves, besides the asks under way. Infinite if there is no cap. */
double caps_bytes_left(const struct caps *caps, const struct settings *settings);

#endif
