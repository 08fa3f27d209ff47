#include "engine/predict/evidence.h"

#include "base/alloc.h"

enum {
    PAIR_LEAST_REQUESTS = 3, /* for its last object, before a pair gets a node: most never recur */
    RAREST_DIVISOR = 100,    /* an edge taken less often than this names no object */
};

/* Object keys outlast a restart, which ids do not. */
static uint32_t pair_scope(const struct model *model, const struct visit *visit, size_t back)
{
    const struct object *earlier = objects_get(&model->objects, visit->steps[back + 1].object);
    return earlier ? (uint32_t)earlier->key : 0;
}

static struct node *pair_at(struct model *model, const struct visit *visit, size_t back)
{
    return back + 1 < visit->step_count && settings_use(model->settings, INGREDIENT_CONTEXTS)
               ? graph_find(&model->graph, NODE_PAIR, pair_scope(model, visit, back),
                            visit->steps[back].object)
               : NULL;
}

static struct node *group_at(struct model *model, const struct visit *visit, size_t back)
{
    return settings_use(model->settings, INGREDIENT_GROUPS)
               ? graph_find(&model->graph, NODE_GROUP, visit->group, visit->steps[back].object)
               : NULL;
}

static struct node *all_at(struct model *model, const struct visit *visit, size_t back)
{
    return back < visit->step_count
               ? graph_find(&model->graph, NODE_ALL, 0, visit->steps[back].object)
               : NULL;
}

void evidence_learn(struct model *model, const struct visit *visit)
{
    bool groups = settings_use(model->settings, INGREDIENT_GROUPS);
    bool pairs = visit->step_count > 1 && settings_use(model->settings, INGREDIENT_CONTEXTS);
    uint32_t latest = visit->steps[0].object;
    if (pairs)
        graph_warm(&model->graph, NODE_PAIR, pair_scope(model, visit, 0), latest);

    struct forerunner earlier[2 * VISIT_STEPS];
    size_t count = 0;
    size_t reach = MIN_OF(visit->step_count, model->settings->model_window + 1);
    for (size_t back = 1; back < reach && visit->steps[back].object != latest; back++) {
        uint32_t object = visit->steps[back].object;
        /* The model has counted the group's adjacent edge. */
        if (groups && back > 1)
            earlier[count++] = (struct forerunner){NODE_GROUP, visit->group, object, false};
        if (pairs && back + 1 < visit->step_count)
            earlier[count++] =
                (struct forerunner){NODE_PAIR, pair_scope(model, visit, back), object, back == 1};
    }
    if (count)
        graph_count_edges(&model->graph, earlier, count, latest);

    const struct node *all = all_at(model, visit, 0);
    if (pairs && all && weight_reaches(all->popularity, PAIR_LEAST_REQUESTS))
        graph_count_request(&model->graph, NODE_PAIR, pair_scope(model, visit, 0), latest);
}

static void hear(struct evidence *evidence, enum witness witness, const struct node *node,
                 const struct offers *offers)
{
    evidence->occasions[witness] = node ? fmaxf((float)node->popularity / WEIGHT_ONE - 1, 0) : 0;
    for (size_t i = 0; node && i < node->edge_count; i++) {
        const struct edge *edge = &node->edges[i];
        size_t at = edge->target * 2654435761U >> (32 - EVIDENCE_BUCKET_BITS);
        while (evidence->buckets[at] &&
               evidence->leads[evidence->buckets[at] - 1].object != edge->target)
            at = (at + 1) % COUNT_OF(evidence->buckets);
        if (!evidence->buckets[at]) {
            if (witness < WITNESS_ALL || edge->near * RAREST_DIVISOR < node->popularity ||
                !offers->wants(offers->context, edge->target))
                continue;
            evidence->leads[evidence->count++] =
                (struct lead){.object = edge->target, .bucket = (uint16_t)at};
            evidence->buckets[at] = (uint16_t)evidence->count;
        }
        struct lead *lead = &evidence->leads[evidence->buckets[at] - 1];
        lead->near[witness] = edge->near;
        if (witness == WITNESS_ALL)
            lead->next = edge->next;
    }
}

void evidence_gather(struct evidence *evidence, struct model *model, const struct visit *visit,
                     const struct offers *offers)
{
    while (evidence->count)
        evidence->buckets[evidence->leads[--evidence->count].bucket] = 0;
    hear(evidence, WITNESS_ALL, all_at(model, visit, 0), offers);
    hear(evidence, WITNESS_GROUP, group_at(model, visit, 0), offers);
    hear(evidence, WITNESS_PAIR, pair_at(model, visit, 0), offers);
    bool contexts = evidence->count && settings_use(model->settings, INGREDIENT_CONTEXTS);
    hear(evidence, WITNESS_BEFORE, contexts ? all_at(model, visit, 1) : NULL, offers);
    hear(evidence, WITNESS_EARLIER, contexts ? all_at(model, visit, 2) : NULL, offers);
}
