/* Everything that defines one run of a replay. It owns nothing. */
#ifndef INKLING_REPLAY_SIM_SCENARIO_H
#define INKLING_REPLAY_SIM_SCENARIO_H

#include "config/settings.h"
#include "replay/log/trace.h"
#include "replay/sim/cache.h"

#include <stdio.h>

enum {
    TTL_NONE = 0,      /* nothing expires */
    TTL_FROM_LOG = -1, /* the log's headers say what may be stored, and for how long */
};

enum {
    REPLAY_SEED = 1 /* for the engine, so that runs repeat */
};

enum {
    IDLE_CYCLE_MS = 30 * 1000
};

struct scenario {
    const struct trace *trace;
    struct settings settings; /* a shallow copy, in which a grid changes numbers only */
    const struct policy *policy;
    uint64_t cache_bytes;
    int64_t ttl_ms;
    double link_rate;     /* bytes a second; 0 if transfers do not share a link */
    int64_t idle_ms;      /* of each IDLE_CYCLE_MS, in which no others fill the link */
    double warm_up;       /* the share of the requests that is not scored */
    bool per_visit;       /* each visit has a cache of its own */
    bool tier;            /* the engine keeps a long-term tier inside the one cache */
    int32_t *hits_by_url; /* if set, counts the scored hits */
    FILE *ask_log;        /* if set, gets a line for each ask */
};

#endif
