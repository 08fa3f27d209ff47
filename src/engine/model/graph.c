#include "engine/model/graph.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "engine/model/fading.h"

#include <assert.h>
#include <string.h>

enum {
    EDGES_PER_CACHE_LINE = 64 / sizeof(struct edge)
};

static uint64_t key_of(uint64_t seed, enum node_kind kind, uint32_t scope, uint32_t object)
{
    return hash_mix(((uint64_t)scope << 32 | object) ^ hash_mix(seed + kind));
}

static uint64_t key_of_node(const void *record, uint64_t seed)
{
    const struct node *node = record;
    return key_of(seed, node->kind, node->scope, node->object);
}

void graph_init(struct graph *graph, uint64_t seed)
{
    *graph = (struct graph){0};
    table_init(&graph->table, sizeof(struct node));
    graph->table.key_of = key_of_node;
    graph->table.seed = seed;
}

void graph_free(struct graph *graph)
{
    arena_free(&graph->edges);
    table_free(&graph->table);
}

size_t graph_memory(const struct graph *graph)
{
    return table_memory(&graph->table) + graph->edges.bytes;
}

uint32_t graph_find_slot(const struct graph *graph, enum node_kind kind, uint32_t scope,
                         uint32_t object)
{
    return table_find(&graph->table, key_of(graph->table.seed, kind, scope, object));
}

void graph_warm(const struct graph *graph, enum node_kind kind, uint32_t scope, uint32_t object)
{
    table_warm_bucket(&graph->table, key_of(graph->table.seed, kind, scope, object));
}

static uint16_t scaled(uint16_t weight, float factor)
{
    return (uint16_t)((float)weight * factor);
}

static void scale_node(struct node *node, float factor)
{
    node->popularity = scaled(node->popularity, factor);
    for (size_t i = 0; i < node->edge_count; i++) {
        struct edge *edge = &node->edges[i];
        edge->next = scaled(edge->next, factor);
        edge->near = scaled(edge->near, factor);
    }
}

struct node *graph_at(struct graph *graph, uint32_t slot)
{
    struct node *node = table_peek(&graph->table, slot);
    if (node && node->epoch != graph->epoch) {
        scale_node(node, fading_factor(node->epoch, graph->epoch));
        node->epoch = graph->epoch;
    }
    return node;
}

struct node *graph_find(struct graph *graph, enum node_kind kind, uint32_t scope, uint32_t object)
{
    return graph_at(graph, graph_find_slot(graph, kind, scope, object));
}

struct node *graph_count_request(struct graph *graph, enum node_kind kind, uint32_t scope,
                                 uint32_t object)
{
    struct node *node = graph_find(graph, kind, scope, object);
    if (!node) {
        node = table_obtain(&graph->table, key_of(graph->table.seed, kind, scope, object));
        node->kind = (uint8_t)kind;
        node->scope = scope;
        node->object = object;
        node->epoch = graph->epoch;
    }
    if (node->popularity > UINT16_MAX - WEIGHT_ONE)
        scale_node(node, 0.5F);
    node->popularity += WEIGHT_ONE;
    return node;
}

struct node *graph_add_requests(struct graph *graph, enum node_kind kind, uint32_t scope,
                                uint32_t object, uint32_t requests, float *weight)
{
    *weight = WEIGHT_ONE;
    if (!requests)
        return graph_find(graph, kind, scope, object);
    struct node *node = graph_count_request(graph, kind, scope, object);
    float others = (float)(requests - 1);
    while ((float)node->popularity + others * *weight > UINT16_MAX) {
        scale_node(node, 0.5F);
        *weight /= 2;
    }
    node->popularity += (uint16_t)(others * *weight);
    return node;
}

static size_t edge_room(size_t count)
{
    return count ? arena_room(count * sizeof(struct edge)) : 0;
}

static void set_edge_count(struct graph *graph, struct node *node, size_t count)
{
    size_t old_count = node->edge_count;
    graph->edge_count += count - old_count;
    node->edge_count = (uint8_t)count;
    if (edge_room(count) == edge_room(old_count))
        return;
    struct edge *old = node->edges;
    node->edges = count ? arena_add(&graph->edges, edge_room(count),
                                    graph_find_slot(graph, node->kind, node->scope, node->object))
                        : NULL;
    if (count && old_count)
        memcpy(node->edges, old, MIN_OF(count, old_count) * sizeof(struct edge));
    uint32_t moved = old_count ? arena_remove(&graph->edges, old, edge_room(old_count)) : 0;
    if (moved)
        ((struct node *)table_at(&graph->table, moved))->edges = old;
}

struct edge *node_find_edge(const struct node *node, uint32_t target)
{
    for (size_t i = 0; i < node->edge_count; i++)
        if (node->edges[i].target == target)
            return &node->edges[i];
    return NULL;
}

static struct edge *add_edge(struct graph *graph, struct node *node, uint32_t target)
{
    size_t count = node->edge_count;
    if (count < NODE_MOST_EDGES) {
        set_edge_count(graph, node, ++count);
    } else {
        size_t weakest = 0;
        int least = INT32_MAX;
        for (size_t i = 0; i < count; i++) {
            int weight = node->edges[i].near + node->edges[i].next;
            if (weight < least) {
                least = weight;
                weakest = i;
            }
        }
        memmove(node->edges + weakest, node->edges + weakest + 1,
                (count - weakest - 1) * sizeof(struct edge));
    }
    node->edges[count - 1] = (struct edge){.target = target};
    return &node->edges[count - 1];
}

void graph_count_edge(struct graph *graph, struct node *node, uint32_t target, bool adjacent)
{
    struct edge *edge = node_find_edge(node, target);
    if (!edge)
        edge = add_edge(graph, node, target);
    /* The node may have faded since its request was counted. */
    edge->near = (uint16_t)MIN_OF(edge->near + WEIGHT_ONE, node->popularity);
    if (adjacent)
        edge->next = (uint16_t)MIN_OF(edge->next + WEIGHT_ONE, node->popularity);
}

void graph_add_weights(struct graph *graph, struct node *node, uint32_t target, uint32_t next,
                       uint32_t near)
{
    struct edge *edge = node_find_edge(node, target);
    if (!edge)
        edge = add_edge(graph, node, target);
    edge->near = (uint16_t)MIN_OF(edge->near + near, node->popularity);
    edge->next = (uint16_t)MIN_OF(edge->next + next, node->popularity);
}

void graph_count_edges(struct graph *graph, const struct forerunner *forerunners, size_t count,
                       uint32_t target)
{
    assert(count <= MOST_FORERUNNERS);
    uint64_t keys[MOST_FORERUNNERS];
    struct node *nodes[MOST_FORERUNNERS];
    for (size_t i = 0; i < count; i++) {
        keys[i] = key_of(graph->table.seed, forerunners[i].kind, forerunners[i].scope,
                         forerunners[i].object);
        table_warm_bucket(&graph->table, keys[i]);
    }
    for (size_t i = 0; i < count; i++)
        table_warm_record(&graph->table, keys[i]);
    for (size_t i = 0; i < count; i++) {
        nodes[i] = graph_at(graph, table_find(&graph->table, keys[i]));
        for (size_t at = 0; nodes[i] && at < nodes[i]->edge_count; at += EDGES_PER_CACHE_LINE)
            warm_line(&nodes[i]->edges[at]);
    }
    for (size_t i = 0; i < count; i++)
        if (nodes[i])
            graph_count_edge(graph, nodes[i], target, forerunners[i].adjacent);
}

void graph_restore(struct graph *graph, const struct node *saved)
{
    if (graph_find_slot(graph, saved->kind, saved->scope, saved->object))
        return;
    struct node *node = graph_count_request(graph, saved->kind, saved->scope, saved->object);
    node->popularity = saved->popularity;
    set_edge_count(graph, node, saved->edge_count);
    if (node->edges)
        memcpy(node->edges, saved->edges, saved->edge_count * sizeof(struct edge));
}

void graph_prune(struct graph *graph, struct node *node, const struct objects *objects)
{
    size_t kept = 0;
    for (size_t i = 0; i < node->edge_count; i++)
        if ((float)node->edges[i].near >= FADED_COUNT * WEIGHT_ONE &&
            objects_has(objects, node->edges[i].target))
            node->edges[kept++] = node->edges[i];
    set_edge_count(graph, node, kept);
}

void graph_remove(struct graph *graph, uint32_t slot)
{
    set_edge_count(graph, table_at(&graph->table, slot), 0);
    table_remove(&graph->table, slot);
}
