/* The inside of the engine, for the files beside this one and for the store, which must see all
 * that it has learned. Other code uses engine.h and the doors beside it. */
#ifndef INKLING_ENGINE_PARTS_H
#define INKLING_ENGINE_PARTS_H

#include "engine/cache/duplicates.h"
#include "engine/predict/predictor.h"
#include "engine/source/sources.h"
#include "engine/state.h"
#include "engine/tier/tier.h"

struct engine {
    struct engine *first; /* which owns the model and the predictor's state, and counts for them */
    struct engine *next;
    const struct settings *given;
    struct settings settings;       /* a view of those, for this Squid */
    struct settings model_settings; /* in the first: a view for all Squids together */
    struct counters counters;
    struct model *model;
    size_t own_bytes; /* its part of the model's outside_bytes */
    struct squid_cache cache;
    struct duplicates duplicates;
    struct uplink uplink;
    struct account account;
    struct requests *requests;
    struct tier tier;
    struct sources sources;
    const struct predictor *predictor;
    void *predictor_state;
    int64_t next_tick_ms;
    enum lag lag;
    bool icap_yields; /* its snippet lets the daemon turn ICAP off */
};

#endif
