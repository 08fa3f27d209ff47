/* The latest visits, each as the set of objects that it asked for. When the store is full, a new
 * basket replaces the oldest. A zeroed store needs only `most`. */
#ifndef INKLING_ENGINE_PREDICT_PUBLISHED_BASKETS_H
#define INKLING_ENGINE_PREDICT_PUBLISHED_BASKETS_H

#include "engine/model/visits.h"

struct basket {
    uint32_t count;
    uint32_t objects[VISIT_STEPS];
};

struct baskets {
    struct basket *items;
    uint32_t capacity;
    uint32_t most;
    uint32_t count;
    uint64_t filed; /* since the start */
};

void baskets_free(struct baskets *baskets);

/* Makes a basket of the visit's fresh steps, if it has any. */
void baskets_file(struct baskets *baskets, struct visit *visit);

static inline bool basket_has(const struct basket *basket, uint32_t object)
{
    for (size_t i = 0; i < basket->count; i++)
        if (basket->objects[i] == object)
            return true;
    return false;
}

#endif
