/* A predictor names the objects that a visit is likely to want next. To add one, write a file
 * here and a line in base/predictors.def. It need not check whether an object may or should be
 * fetched: the plan does. */
#ifndef INKLING_ENGINE_PREDICT_PREDICTOR_H
#define INKLING_ENGINE_PREDICT_PREDICTOR_H

#include "engine/model/model.h"

/* Where predictions go. `odds` is from 0 to 1; a predictor that has none gives 1. */
struct offers {
    void (*add)(void *context, uint32_t object, float odds);
    void *context;
};

/* Any function may be NULL. `state` is what create() returned. */
struct predictor {
    void *(*create)(struct model *model);
    void (*destroy)(void *state);

    /* Called after the model has learned the visit's latest step. */
    void (*predict)(void *state, struct model *model, struct visit *visit,
                    const struct offers *offers);
};

#define PREDICTOR(id, name) extern const struct predictor predictor_##id;
#include "base/predictors.def"
#undef PREDICTOR

/* By the value of predict.method. */
const struct predictor *predictor_at(uint32_t method);

#endif
