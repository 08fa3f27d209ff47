/* A predictor names the objects that a visit is likely to want next. To add one, write a file
 * here and a line in config/predictors.def. It need not check whether an object may or should be
 * fetched: the plan does. */
#ifndef INKLING_ENGINE_PREDICT_PREDICTOR_H
#define INKLING_ENGINE_PREDICT_PREDICTOR_H

#include "engine/learn/logistic.h"
#include "engine/model/model.h"

/* Where predictions go. `odds` is from 0 to 1; a predictor that has none gives 1. */
struct offers {
    void (*add)(void *context, uint32_t object, float odds);
    bool (*wants)(void *context, uint32_t object); /* false if an offer would be in vain */
    void (*warm)(void *context, uint32_t object);  /* hints that those two will soon be called */
    void *context;
};

/* Any function may be NULL. `state` is what create() returned. */
struct predictor {
    void *(*create)(struct model *model);
    void (*destroy)(void *state);

    /* A request or a reply has changed what the model knows of an object. */
    void (*note_object)(void *state, struct model *model, uint32_t object);

    /* Called in this order, after the model has learned the visit's latest step. */
    void (*learn)(void *state, struct model *model, struct visit *visit);
    void (*predict)(void *state, struct model *model, struct visit *visit,
                    const struct offers *offers);

    void (*end_visit)(void *state, struct visit *visit);

    /* Does a slice of periodic work, about a millisecond's worth. True if more remains. */
    bool (*work)(void *state, struct model *model);

    /* What it has learned outside the model, to be saved with it. */
    struct logistic *(*learner)(void *state);

    /* Bytes that count toward model.memory, with those that work() may come to need. */
    size_t (*memory)(const void *state, const struct model *model);
};

#define PREDICTOR(id, name) extern const struct predictor predictor_##id;
#include "config/predictors.def"
#undef PREDICTOR

/* By the value of predict.method. */
const struct predictor *predictor_at(uint32_t method);

#endif
