/* The clusters of every group's graphs: the connected components of the edges that have enough
 * support and confidence, ignoring direction. An edge that would make a cluster too large is
 * passed over. They are recomputed in short steps, while the old ones stay in use. */
#ifndef INKLING_ENGINE_MODEL_CLUSTERS_H
#define INKLING_ENGINE_MODEL_CLUSTERS_H

#include "config/settings.h"
#include "engine/model/graph.h"

struct clusters {
    struct table members; /* only nodes with an edge that holds take any room */
    size_t count;         /* of NODE_GROUP clusters */
    struct clustering *pending;
};

void clusters_init(struct clusters *clusters);

/* With room for the next recomputation, or for the next step of the one under way. */
size_t clusters_memory(const struct clusters *clusters);

void clusters_free(struct clusters *clusters);

void clusters_begin(struct clusters *clusters, const struct graph *graph);

/* Looks at up to `slots` nodes, and stops early so as to add few members. True when the new
 * clusters have replaced the old. */
bool clusters_step(struct clusters *clusters, struct graph *graph, const struct objects *objects,
                   const struct settings *settings, uint32_t slots);

/* Walks the other members of the cluster of node `start`: pass `start` as `*cursor` first.
 * NULL at the end. */
const struct node *clusters_next(const struct clusters *clusters, const struct graph *graph,
                                 uint32_t start, uint32_t *cursor);

/* Whether an edge passes both thresholds. */
bool clusters_edge_holds(const struct node *node, const struct edge *edge,
                         const struct settings *settings);

#endif
