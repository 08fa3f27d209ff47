/* What the operator can see of a running engine, beyond its counters. The engine owns what these
 * return, and changes it with each event. */
#ifndef INKLING_ENGINE_INSPECTION_H
#define INKLING_ENGINE_INSPECTION_H

#include "engine/cache/duplicates.h"
#include "engine/engine.h"
#include "engine/model/model.h"
#include "engine/source/ranges/range_hosts.h"

/* For reading only. It is not const because looking at a node fades its counts to date. */
struct model *engine_model(struct engine *engine);

/* What ranges have cost its Squid at each host. */
const struct range_hosts *engine_range_hosts(const struct engine *engine);

struct repositories;

/* See source/packages/repositories.h. */
const struct repositories *engine_repositories(const struct engine *engine);

/* See duplicates_proven(). */
size_t engine_duplicates(const struct engine *engine,
                         const struct duplicate_kind *proven[DUPLICATE_KINDS]);

/* The counters of the rules that are broken. Those that time will not mend come first. */
struct reasons {
    enum counter counters[VERDICT_COUNT];
    size_t count;
};

/* What the gate would say to a prefetch of one URL now, and what is known of its copy. */
struct explanation {
    struct reasons refusals;
    struct reasons shortages; /* of bytes */
    float odds_held;
    uint32_t fresh_s; /* 0 if it is stale, or never expires */
    bool is_long_term;
    bool is_queued;
    bool has_decision;
    enum counter decision; /* the latest skip, ask or outcome */
    uint32_t decided_s;
    bool was_prefetched;
    enum counter outcome; /* of the latest prefetch; COUNT_ASKED until it has one */
    enum source source;
    uint32_t sent_s;
};

struct explanation engine_explain(struct engine *engine, struct span url);

#endif
