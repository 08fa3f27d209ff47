#include "engine/model/clusters.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

enum {
    STEP_MEMBERS = 128
};

/* Union-find gives the components that a breadth-first search would, and needs no reverse edges. */
struct component {
    uint32_t node;   /* its slot in the graph */
    uint32_t ring;   /* the node of the next member */
    uint32_t parent; /* a slot among the members; 0 at a root */
    uint32_t members;
    double bytes;
};

struct clustering {
    struct table members;
    uint32_t end;
    uint32_t cursor;
    size_t count;
};

static uint64_t key_of(const void *record, uint64_t seed)
{
    return hash_mix(((const struct component *)record)->node + seed);
}

static void init_members(struct table *members)
{
    table_init(members, sizeof(struct component));
    members->key_of = key_of;
}

static void discard_pending(struct clusters *clusters)
{
    if (clusters->pending)
        table_free(&clusters->pending->members);
    free(clusters->pending);
    clusters->pending = NULL;
}

void clusters_init(struct clusters *clusters)
{
    *clusters = (struct clusters){0};
    init_members(&clusters->members);
}

void clusters_free(struct clusters *clusters)
{
    discard_pending(clusters);
    table_free(&clusters->members);
}

size_t clusters_memory(const struct clusters *clusters)
{
    size_t current = table_memory(&clusters->members);
    const struct table *next = clusters->pending ? &clusters->pending->members : NULL;
    size_t coming =
        next ? table_memory(next) + table_growth(next, STEP_MEMBERS + NODE_MOST_EDGES) : 0;
    return current + MAX_OF(current, coming);
}

void clusters_begin(struct clusters *clusters, const struct graph *graph)
{
    discard_pending(clusters);
    clusters->pending = alloc_zeroed(1, sizeof *clusters->pending);
    clusters->pending->end = graph->table.end;
    init_members(&clusters->pending->members);
}

bool clusters_edge_holds(const struct node *node, const struct edge *edge,
                         const struct settings *settings)
{
    return weight_reaches(edge->next, settings->model_support) &&
           edge->next + 1e-6 >= settings->model_confidence * node->popularity;
}

static uint32_t root_of(struct clustering *work, uint32_t node, const struct object *object)
{
    uint32_t slot = table_find(&work->members, hash_mix(node));
    if (!slot) {
        slot = table_add(&work->members, hash_mix(node));
        *(struct component *)table_at(&work->members, slot) =
            (struct component){.node = node, .ring = node, .members = 1, .bytes = object->size};
    }
    for (const struct component *at; (at = table_at(&work->members, slot))->parent;)
        slot = at->parent;
    return slot;
}

static void unite(struct clustering *work, uint32_t one, uint32_t other, bool counted,
                  const struct settings *settings)
{
    struct component *first = table_at(&work->members, one);
    struct component *second = table_at(&work->members, other);
    bool first_larger = first->members >= second->members;
    struct component *large = first_larger ? first : second;
    struct component *small = first_larger ? second : first;
    if (one == other || large->members + small->members > settings->model_cluster_urls ||
        large->bytes + small->bytes > (double)settings->model_cluster_size)
        return;
    if (counted && large->members == 1)
        work->count++;
    else if (counted && small->members > 1)
        work->count--;
    small->parent = first_larger ? one : other;
    large->members += small->members;
    large->bytes += small->bytes;

    /* Swapping two successors joins two rings into one. */
    uint32_t successor = first->ring;
    first->ring = second->ring;
    second->ring = successor;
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
    uint32_t most = work->members.count + STEP_MEMBERS;
    for (; slots && work->cursor < work->end && work->members.count < most;
         slots--, work->cursor++) {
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

    struct table old = clusters->members;
    clusters->members = work->members;
    clusters->count = work->count;
    work->members = old;
    discard_pending(clusters);
    return true;
}

const struct node *clusters_next(const struct clusters *clusters, const struct graph *graph,
                                 uint32_t start, uint32_t *cursor)
{
    const struct node *first = table_peek(&graph->table, start);
    if (!first || !first->clustered)
        return NULL;
    /* A member's slot may have been emptied or reused since. */
    const struct component *member;
    while ((member = table_get(&clusters->members, hash_mix(*cursor))) &&
           (*cursor = member->ring) != start) {
        const struct node *node = table_peek(&graph->table, *cursor);
        if (node && node->clustered && node->kind == first->kind && node->scope == first->scope)
            return node;
    }
    return NULL;
}
