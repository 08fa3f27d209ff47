/* The inside of the engine, for code that must see all that it has learned, such as the store.
 * Code that only drives it includes engine.h alone. */
#ifndef INKLING_ENGINE_PARTS_H
#define INKLING_ENGINE_PARTS_H

#include "engine/plan/plan.h"
#include "engine/predict/predictor.h"
#include "engine/source/sources.h"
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
    struct squid_state squid;
    struct plan *plan;
    struct tier tier;
    struct sources sources;
    const struct predictor *predictor;
    void *predictor_state;
    int64_t next_tick_ms;
    bool overloaded;
};

#endif
