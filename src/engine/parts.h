/* The inside of the engine, for code that must see all that it has learned, such as the store.
 * Code that only drives it includes engine.h. */
#ifndef INKLING_ENGINE_PARTS_H
#define INKLING_ENGINE_PARTS_H

#include "engine/engine.h"
#include "engine/guess/guess.h"
#include "engine/plan/plan.h"
#include "engine/predict/predictor.h"
#include "engine/tier/tier.h"

struct engine {
    struct engine *first; /* which owns the model and the predictor's state, and counts for them */
    struct engine *next;
    struct settings settings; /* a view of the model's, for this Squid */
    struct counters counters;
    struct model *model;
    size_t own_bytes; /* its part of the model's outside_bytes */
    struct plan plan;
    struct tier tier;
    struct guess guess;
    const struct predictor *predictor;
    void *predictor_state;
    engine_observer *observer;
    void *observer_context;
    int64_t next_tick_ms;
    int64_t hurried_until_ms;
};

/* Forgets until there is room within model.memory for one more event. */
void engine_make_room(struct engine *engine);

#endif
