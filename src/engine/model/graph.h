/* All navigation graphs, in one table. A node is an object within a scope, such as a group; its
 * edges count what clients asked for afterwards. Edges name objects, not nodes. */
#ifndef INKLING_ENGINE_MODEL_GRAPH_H
#define INKLING_ENGINE_MODEL_GRAPH_H

#include "base/hash.h"
#include "engine/model/objects.h"

enum {
    WEIGHT_ONE = 16, /* counts are fixed-point, so that they can fade */
    MOST_FORERUNNERS = 64,
    NODE_MOST_EDGES = 128, /* a new edge then replaces the oldest of the weakest */
};

/* Saved models hold these numbers: add at the end. */
enum node_kind {
    NODE_GROUP, /* the scope is a client group */
    NODE_ALL,   /* all clients, in scope 0; its edges reach model.window steps ahead */
    NODE_RUN,   /* the last of a run of requests; the scope is a hash of the earlier ones */
    NODE_PAIR,  /* only in older models; nothing counts these, so they fade */
    NODE_SITE,  /* a site; the scope is a client group */
    NODE_PAGE,  /* the scope is a hash of a client group and the object's site */
    NODE_KINDS,
};

struct edge {
    uint32_t target;
    uint16_t next; /* times it came right after the node */
    uint16_t near; /* times it came within the window, `next` included */
};

struct node {
    uint32_t scope;
    uint32_t object;
    struct edge *edges;  /* they may move whenever any node gains or loses an edge */
    uint16_t popularity; /* when it would overflow, all the node's counts are halved */
    uint16_t epoch;
    uint8_t edge_count;
    uint8_t kind;
    bool clustered; /* it was there when clusters were last computed */
};

struct graph {
    struct table table;
    size_t edge_count;
    struct arena edges;
    uint16_t epoch;
};

/* Support is rounded, or the first fading would undo every edge that just qualifies. */
static inline bool weight_reaches(uint16_t weight, uint32_t support)
{
    return weight + WEIGHT_ONE / 2U >= support * WEIGHT_ONE;
}

void graph_init(struct graph *graph, uint64_t seed);
void graph_free(struct graph *graph);
size_t graph_memory(const struct graph *graph);

uint32_t graph_find_slot(const struct graph *graph, enum node_kind kind, uint32_t scope,
                         uint32_t object);

/* Hints that a node will soon be looked up. */
void graph_warm(const struct graph *graph, enum node_kind kind, uint32_t scope, uint32_t object);

/* These return nodes whose counts are faded to date, or NULL. */
struct node *graph_at(struct graph *graph, uint32_t slot);
struct node *graph_find(struct graph *graph, enum node_kind kind, uint32_t scope, uint32_t object);

/* Counts one request at a node, which is added if it is new. */
struct node *graph_count_request(struct graph *graph, enum node_kind kind, uint32_t scope,
                                 uint32_t object);

/* Counts `target` as following the node: right after it, or later in the window. */
void graph_count_edge(struct graph *graph, struct node *node, uint32_t target, bool adjacent);

/* Counts many requests at once. Gives the `weight` that one of them has, which is less than
 * WEIGHT_ONE if the node had to be halved. NULL if the node is new and there are no requests. */
struct node *graph_add_requests(struct graph *graph, enum node_kind kind, uint32_t scope,
                                uint32_t object, uint32_t requests, float *weight);

/* Adds to the node's edge to `target`, up to the node's popularity. */
void graph_add_weights(struct graph *graph, struct node *node, uint32_t target, uint32_t next,
                       uint32_t near);

/* A node that a request follows. */
struct forerunner {
    enum node_kind kind;
    uint32_t scope;
    uint32_t object;
    bool adjacent;
};

/* graph_count_edge() at each of these nodes that exists, but faster: they are fetched from memory
 * together. */
void graph_count_edges(struct graph *graph, const struct forerunner *forerunners, size_t count,
                       uint32_t target);

/* Adds a copy of a saved node, unless there is such a node already. */
void graph_restore(struct graph *graph, const struct node *saved);

/* Drops the node's edges that have faded or lead to forgotten objects. */
void graph_prune(struct graph *graph, struct node *node, const struct objects *objects);
void graph_remove(struct graph *graph, uint32_t slot);

/* The scope of a group's NODE_PAGE nodes within a site. */
static inline uint32_t node_page_scope(uint32_t group, const struct object *site)
{
    return (uint32_t)hash_mix(site->key + group);
}

static inline bool node_is_of_group(const struct node *node)
{
    return node->kind == NODE_GROUP || node->kind == NODE_SITE || node->kind == NODE_PAGE;
}

/* The node's edge to an object, or NULL. */
struct edge *node_find_edge(const struct node *node, uint32_t target);

#endif
