/* The latest decision about each object, for `inkling explain`. It is a fixed table, in which
 * another object's decision may overwrite it. */
#ifndef INKLING_ENGINE_PLAN_DECISIONS_H
#define INKLING_ENGINE_PLAN_DECISIONS_H

#include "engine/model/model.h"

struct decision {
    uint32_t object;
    uint32_t time_s;
    uint32_t counter; /* the enum counter of the skip, the ask or its outcome */
};

struct decisions {
    struct decision *items; /* the owner allocates and frees them */
    size_t count;
};

static inline struct decision *decisions_place(const struct decisions *decisions, uint32_t object)
{
    return &decisions->items[object_slot(object) % decisions->count];
}

/* That an object is held or under way is the usual sequel to an ask, and must not hide it. */
static inline void decisions_note(struct decisions *decisions, const struct model *model,
                                  uint32_t object, enum counter counter)
{
    struct decision *decision = decisions_place(decisions, object);
    bool sequel = counter == COUNT_SKIP_HELD || counter == COUNT_SKIP_DUPLICATE ||
                  counter == COUNT_SKIP_REQUESTED;
    if (decision->object != object || !sequel)
        *decision = (struct decision){object, model_now_s(model), counter};
}

#endif
