#include "engine/predict/shortlist.h"

#include "base/alloc.h"

void shortlist_init(struct shortlist *list, const struct model *model, const struct visit *visit,
                    size_t most)
{
    list->model = model;
    list->visit = visit;
    list->most = MIN_OF(most, SHORTLIST_MOST);
    list->count = 0;
}

bool visit_may_want(const struct visit *visit, const struct model *model, uint32_t object)
{
    if (visit_find_step(visit, object) != VISIT_STEPS)
        return false;
    const struct object *facts = objects_get(&model->objects, object);
    return facts && !(facts->flags & OBJECT_ERROR);
}

void shortlist_add(struct shortlist *list, uint32_t object, float odds)
{
    size_t at = 0;
    while (at < list->count && list->items[at].object != object)
        at++;
    if (at == list->most)
        at--;
    if ((at < list->count && list->items[at].odds >= odds) ||
        !visit_may_want(list->visit, list->model, object))
        return;
    if (at == list->count)
        list->count++;
    for (; at && list->items[at - 1].odds < odds; at--)
        list->items[at] = list->items[at - 1];
    list->items[at] = (struct prospect){object, odds};
}

bool shortlist_add_edges(struct shortlist *list, const struct node *node, bool adjacent)
{
    const struct settings *settings = list->model->settings;
    /* Nothing can have followed the latest request yet, so it is no evidence. */
    float earlier = (float)MAX_OF(node->popularity - WEIGHT_ONE, 1);
    double least = settings->model_confidence * earlier - 1e-6;
    bool passed = false;
    for (size_t i = 0; i < node->edge_count; i++) {
        const struct edge *edge = &node->edges[i];
        uint16_t weight = adjacent ? edge->next : edge->near;
        if (weight >= least && weight_reaches(weight, settings->model_support)) {
            shortlist_add(list, edge->target, fminf((float)weight / earlier, 1));
            passed = true;
        }
    }
    return passed;
}

void shortlist_offer(const struct shortlist *list, const struct offers *offers)
{
    for (size_t i = 0; i < list->count; i++)
        offers->add(offers->context, list->items[i].object, list->items[i].odds);
}
