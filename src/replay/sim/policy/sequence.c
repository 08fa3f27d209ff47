#include "replay/sim/policy/sequence.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

/* A node's priority is the hash of its slot. Node 0 stands for every missing child. */
struct sequence_node {
    uint32_t before;
    uint32_t after;
    uint32_t parent;
    uint32_t count; /* of this subtree */
};

static uint32_t node_link(struct sequence_node *nodes, uint32_t slot, uint32_t before,
                          uint32_t after)
{
    nodes[slot] =
        (struct sequence_node){before, after, 0, nodes[before].count + 1 + nodes[after].count};
    nodes[before].parent = nodes[after].parent = slot;
    return slot;
}

static uint32_t tree_join(struct sequence_node *nodes, uint32_t front, uint32_t back)
{
    if (!front || !back)
        return front ? front : back;
    if (hash_mix(front) > hash_mix(back))
        return node_link(nodes, front, nodes[front].before,
                         tree_join(nodes, nodes[front].after, back));
    return node_link(nodes, back, tree_join(nodes, front, nodes[back].before), nodes[back].after);
}

struct halves {
    uint32_t front;
    uint32_t back;
};

static struct halves tree_split(struct sequence_node *nodes, uint32_t root, uint32_t front_count)
{
    if (!root)
        return (struct halves){0};
    struct sequence_node node = nodes[root];
    struct halves halves;
    if (front_count <= nodes[node.before].count) {
        halves = tree_split(nodes, node.before, front_count);
        halves.back = node_link(nodes, root, halves.back, node.after);
    } else {
        halves = tree_split(nodes, node.after, front_count - nodes[node.before].count - 1);
        halves.front = node_link(nodes, root, node.before, halves.front);
    }
    return halves;
}

void sequences_free(struct sequences *store)
{
    free(store->nodes);
}

uint32_t sequence_length(const struct sequences *store, uint32_t root)
{
    return root ? store->nodes[root].count : 0;
}

uint32_t sequence_first(const struct sequences *store, uint32_t root)
{
    while (store->nodes[root].before)
        root = store->nodes[root].before;
    return root;
}

void sequence_insert(struct sequences *store, uint32_t *root, uint32_t slot, uint32_t position)
{
    store->nodes =
        alloc_grow(store->nodes, &store->capacity, (size_t)slot + 1, sizeof *store->nodes);
    struct sequence_node *nodes = store->nodes;
    struct halves halves = tree_split(nodes, *root, position);
    node_link(nodes, slot, 0, 0);
    *root = tree_join(nodes, tree_join(nodes, halves.front, slot), halves.back);
}

uint32_t sequence_remove(struct sequences *store, uint32_t *root, uint32_t slot)
{
    struct sequence_node *nodes = store->nodes;
    uint32_t position = nodes[nodes[slot].before].count;
    for (uint32_t child = slot; child != *root; child = nodes[child].parent) {
        const struct sequence_node *parent = &nodes[nodes[child].parent];
        if (parent->after == child)
            position += nodes[parent->before].count + 1;
    }
    struct halves halves = tree_split(nodes, *root, position);
    *root = tree_join(nodes, halves.front, tree_split(nodes, halves.back, 1).back);
    return position;
}
