/* Lists of slots in which finding a position, inserting at one and removing take logarithmic
 * time. Each list is a treap, named by its root; 0 is the empty list. The lists share one store
 * of nodes, which starts zeroed, and a slot is in one list at most. */
#ifndef INKLING_REPLAY_SIM_POLICY_SEQUENCE_H
#define INKLING_REPLAY_SIM_POLICY_SEQUENCE_H

#include <stddef.h>
#include <stdint.h>

struct sequences {
    struct sequence_node *nodes; /* by slot */
    size_t capacity;
};

void sequences_free(struct sequences *store);

uint32_t sequence_length(const struct sequences *store, uint32_t root);

/* The slot at position 0 of a list that is not empty. */
uint32_t sequence_first(const struct sequences *store, uint32_t root);

void sequence_insert(struct sequences *store, uint32_t *root, uint32_t slot, uint32_t position);

/* Returns the position that the slot had. */
uint32_t sequence_remove(struct sequences *store, uint32_t *root, uint32_t slot);

#endif
