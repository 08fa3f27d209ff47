/* Everything that defines one run of a replay. It owns nothing. */
#ifndef INKLING_REPLAY_SIM_SCENARIO_H
#define INKLING_REPLAY_SIM_SCENARIO_H

#include "config/settings.h"
#include "replay/log/trace.h"
#include "replay/sim/copies.h"
#include "replay/sim/resource.h"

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
    enum store_kind store;      /* any but STORE_IDEAL also answers as Squid does; see proxy.c */
    uint64_t most_object_bytes; /* that the cache takes; 0: any */
    const struct resource *resources; /* if set, what is known of each URL beforehand */
    bool all_vary;    /* every object has a marker, which a log without headers cannot show */
    double odd_share; /* of the clients ask for one of two other variants of everything; likewise */
    int64_t ttl_ms;
    double link_rate;     /* bytes a second; 0 if transfers do not share a link */
    int64_t idle_ms;      /* of each IDLE_CYCLE_MS, in which no others fill the link */
    double warm_up;       /* the share of the requests that is not scored */
    bool per_visit;       /* each visit has a cache of its own */
    bool tier;            /* the engine keeps a long-term tier inside the one cache */
    int32_t *hits_by_url; /* if set, counts the scored hits */
    FILE *ask_log;        /* if set, gets a line for each ask */
};

/* What the URL's copies are stored under. With `all_vary` there is a marker, but one variant. */
static inline uint8_t scenario_vary(const struct scenario *scenario,
                                    const struct resource *resource)
{
    return resource->vary            ? resource->vary
           : scenario->odd_share > 0 ? 1 << VARY_ACCEPT_ENCODING
           : scenario->all_vary      ? VARY_MARKER_ONLY
                                     : 0;
}

#endif
