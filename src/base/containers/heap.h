/* Small numbers, such as table slots, ordered by a key that can be changed. A zeroed heap is
 * empty. */
#ifndef INKLING_BASE_CONTAINERS_HEAP_H
#define INKLING_BASE_CONTAINERS_HEAP_H

#include <stddef.h>
#include <stdint.h>

struct heap_item {
    int64_t key;
    uint32_t id;
};

struct heap {
    struct heap_item *items; /* from 1, the least key first */
    uint32_t *positions;     /* by id; 0 if absent */
    size_t count;
    size_t item_capacity;
    size_t position_capacity;
};

void heap_free(struct heap *heap);
size_t heap_memory(const struct heap *heap);

/* Adds the id, or changes its key. */
void heap_set(struct heap *heap, uint32_t id, int64_t key);

/* Does nothing if the id is absent. */
void heap_remove(struct heap *heap, uint32_t id);

/* INT64_MAX if the heap is empty. */
static inline int64_t heap_least_key(const struct heap *heap)
{
    return heap->count ? heap->items[1].key : INT64_MAX;
}

/* Removes the id with the least key. The heap must not be empty. */
uint32_t heap_pop(struct heap *heap);

#endif
