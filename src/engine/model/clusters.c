#include "engine/model/clusters.h"

#include "base/alloc.h"

#include <stdlib.h>

/* Union-find gives the components that a breadth-first search would, and needs no reverse edges.
 * A zeroed entry is a node on its own, so that starting costs nothing. */
struct component {
    uint32_t parent; /* 0 at a root */
    uint32_t members;
    float bytes;
};

struct clustering {
    struct component *components;
    uint32_t *rings;
    uint32_t end;
    uint32_t cursor;
    size_t count;
};

static void discard_pending(struct clusters *clusters)
{
    if (clusters->pending) {
        free(clusters->pending->components);
        free(clusters->pending->rings);
    }
    free(clusters->pending);
    clusters->pending = NULL;
}

void clusters_free(struct clusters *clusters)
{
    discard_pending(clusters);
    free(clusters->rings);
}

void clusters_begin(struct clusters *clusters, const struct graph *graph)
{
    discard_pending(clusters);
    clusters->pending = alloc_zeroed(1, sizeof *clusters->pending);
    *clusters->pending = (struct clustering){
        .components = alloc_zeroed(graph->table.end, sizeof(struct component)),
        .rings = alloc_zeroed(graph->table.end, sizeof(uint32_t)),
        .end = graph->table.end,
    };
}

bool clusters_edge_holds(const struct node *node, const struct edge *edge,
                         const struct settings *settings)
{
    return weight_reaches(edge->next, settings->model_support) &&
           edge->next + 1e-6 >= settings->model_confidence * node->popularity;
}

static uint32_t root_of(struct clustering *work, uint32_t slot, const struct object *object)
{
    if (!work->components[slot].members) {
        work->components[slot] = (struct component){.members = 1, .bytes = (float)object->size};
        work->rings[slot] = slot;
    }
    while (work->components[slot].parent)
        slot = work->components[slot].parent;
    return slot;
}

static void unite(struct clustering *work, uint32_t one, uint32_t other, bool counted,
                  const struct settings *settings)
{
    bool first_larger = work->components[one].members >= work->components[other].members;
    struct component *large = &work->components[first_larger ? one : other];
    struct component *small = &work->components[first_larger ? other : one];
    if (one == other || large->members + small->members > settings->model_cluster_urls ||
        large->bytes + small->bytes > (float)settings->model_cluster_size)
        return;
    if (counted && large->members == 1)
        work->count++;
    else if (counted && small->members > 1)
        work->count--;
    small->parent = first_larger ? one : other;
    large->members += small->members;
    large->bytes += small->bytes;

    /* Swapping two successors joins two rings into one. */
    uint32_t successor = work->rings[one];
    work->rings[one] = work->rings[other];
    work->rings[other] = successor;
}

static void join_neighbours(struct clustering *work, uint32_t slot, const struct node *node,
                            const struct graph *graph, const struct objects *objects,
                            const struct settings *settings)
{
    for (size_t i = 0; i < node->edge_count; i++) {
        const struct edge *edge = &node->edges[i];
        if (!clusters_edge_holds(node, edge, settings))
            continue;
        const struct object *source = objects_get(objects, node->object);
        const struct object *target = objects_get(objects, edge->target);
        uint32_t other = graph_find_slot(graph, node->kind, node->scope, edge->target);
        if (!source || !target || target->flags & OBJECT_ERROR || !other || other >= work->end)
            continue;
        uint32_t root = root_of(work, slot, source);
        unite(work, root, root_of(work, other, target), node->kind == NODE_GROUP, settings);
    }
}

bool clusters_step(struct clusters *clusters, struct graph *graph, const struct objects *objects,
                   const struct settings *settings, uint32_t slots)
{
    struct clustering *work = clusters->pending;
    for (; slots && work->cursor < work->end; slots--, work->cursor++) {
        const struct node *stale = table_peek(&graph->table, work->cursor);
        if (!stale || !node_is_of_group(stale))
            continue;
        struct node *node = graph_at(graph, work->cursor);
        node->clustered = true;
        if (weight_reaches(node->popularity, settings->model_support))
            join_neighbours(work, work->cursor, node, graph, objects, settings);
    }
    if (work->cursor < work->end)
        return false;

    free(clusters->rings);
    clusters->rings = work->rings;
    clusters->ring_end = work->end;
    clusters->count = work->count;
    work->rings = NULL;
    discard_pending(clusters);
    return true;
}

const struct node *clusters_next(const struct clusters *clusters, const struct graph *graph,
                                 uint32_t start, uint32_t *cursor)
{
    const struct node *first = table_peek(&graph->table, start);
    if (!first || !first->clustered || start >= clusters->ring_end)
        return NULL;
    /* A member's slot may have been emptied or reused since. */
    while ((*cursor = clusters->rings[*cursor]) && *cursor != start) {
        const struct node *node = table_peek(&graph->table, *cursor);
        if (node && node->clustered && node->kind == first->kind && node->scope == first->scope)
            return node;
    }
    return NULL;
}
