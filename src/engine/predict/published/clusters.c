/* clustPref (Pallis, Vakali and Pokorny 2008): on a request, the other members of its cluster
 * in the client's group. */
#include "engine/predict/predictor.h"

static void predict(void *state, struct model *model, struct visit *visit,
                    const struct offers *offers)
{
    (void)state;
    uint32_t start =
        graph_find_slot(&model->graph, NODE_GROUP, visit->group, visit->steps[0].object);
    uint32_t cursor = start;
    for (const struct node *member;
         (member = clusters_next(&model->clusters, &model->graph, start, &cursor));)
        offers->add(offers->context, member->object, 1);
}

const struct predictor predictor_clusters = {.predict = predict};
