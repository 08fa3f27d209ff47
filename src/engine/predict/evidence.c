#include "engine/predict/evidence.h"

#include "base/alloc.h"

enum {
    RAREST_DIVISOR = 100, /* an edge taken less often than this names no object */
};

void evidence_learn(struct model *model, const struct visit *visit)
{
    if (!settings_use(model->settings, INGREDIENT_GROUPS))
        return;
    uint32_t latest = visit->steps[0].object;
    struct forerunner earlier[VISIT_STEPS];
    size_t count = 0;
    size_t reach = MIN_OF(visit->step_count, model->settings->model_window + 1);
    /* The model has counted the group's adjacent edge. */
    for (size_t back = 1; back < reach && visit->steps[back].object != latest; back++)
        if (back > 1)
            earlier[count++] =
                (struct forerunner){NODE_GROUP, visit->group, visit->steps[back].object, false};
    if (count)
        graph_count_edges(&model->graph, earlier, count, latest);
}

static bool is_rare(const struct node *node, const struct edge *edge)
{
    return edge->near * RAREST_DIVISOR < node->popularity;
}

/* Each test of an object would otherwise wait for memory by itself. */
static void warm_targets(const struct node *node, const struct offers *offers)
{
    for (size_t i = 0; node && i < node->edge_count; i++)
        if (!is_rare(node, &node->edges[i]))
            offers->warm(offers->context, node->edges[i].target);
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
            if (is_rare(node, edge) || !offers->wants(offers->context, edge->target))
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
    uint32_t latest = visit->steps[0].object;
    bool groups = settings_use(model->settings, INGREDIENT_GROUPS);
    const struct node *nodes[WITNESS_COUNT] = {
        [WITNESS_ALL] = graph_find(&model->graph, NODE_ALL, 0, latest),
        [WITNESS_GROUP] =
            groups ? graph_find(&model->graph, NODE_GROUP, visit->group, latest) : NULL,
    };
    for (enum witness witness = 0; witness < WITNESS_COUNT; witness++)
        warm_targets(nodes[witness], offers);
    for (enum witness witness = 0; witness < WITNESS_COUNT; witness++)
        hear(evidence, witness, nodes[witness], offers);
}
