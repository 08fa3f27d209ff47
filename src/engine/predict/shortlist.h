/* The likeliest objects for a visit's next steps, gathered before they are offered. */
#ifndef INKLING_ENGINE_PREDICT_SHORTLIST_H
#define INKLING_ENGINE_PREDICT_SHORTLIST_H

#include "engine/predict/predictor.h"

enum {
    SHORTLIST_MOST = 128
};

struct prospect {
    uint32_t object;
    float odds;
};

struct shortlist {
    const struct model *model;
    const struct visit *visit;
    size_t most;
    size_t count;
    struct prospect items[SHORTLIST_MOST]; /* the best first; of equals, the first added */
};

void shortlist_init(struct shortlist *list, const struct model *model, const struct visit *visit,
                    size_t most);

/* An object that is added twice keeps its better odds. */
void shortlist_add(struct shortlist *list, uint32_t object, float odds);

/* Adds the targets of the edges that pass model.support and model.confidence, by their `next`
 * count if `adjacent` and else by `near`. The node must have counted the visit's latest step.
 * True if any edge passed. */
bool shortlist_add_edges(struct shortlist *list, const struct node *node, bool adjacent);

void shortlist_offer(const struct shortlist *list, const struct offers *offers);

/* False for an object that is forgotten, is an error, or is among the visit's latest steps. */
bool visit_may_want(const struct visit *visit, const struct model *model, uint32_t object);

#endif
