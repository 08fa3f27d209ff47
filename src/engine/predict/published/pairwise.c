/* A dependency graph: on a request, the predict.count objects that have most often come within
 * model.window steps after it, among all clients. */
#include "engine/predict/shortlist.h"

static void predict(void *state, struct model *model, struct visit *visit,
                    const struct offers *offers)
{
    (void)state;
    const struct node *node = graph_find(&model->graph, NODE_ALL, 0, visit->steps[0].object);
    if (!node)
        return;
    struct shortlist list;
    shortlist_init(&list, model, visit, model->settings->predict_count);
    shortlist_add_edges(&list, node, false);
    shortlist_offer(&list, offers);
}

const struct predictor predictor_pairwise = {.predict = predict};
