#include "base/containers/heap.h"

#include "base/alloc.h"

#include <stdlib.h>

void heap_free(struct heap *heap)
{
    free(heap->items);
    free(heap->positions);
    *heap = (struct heap){0};
}

size_t heap_memory(const struct heap *heap)
{
    return heap->item_capacity * sizeof *heap->items +
           heap->position_capacity * sizeof *heap->positions;
}

static void put(struct heap *heap, size_t at, struct heap_item item)
{
    heap->items[at] = item;
    heap->positions[item.id] = (uint32_t)at;
}

/* Puts the item where it belongs, starting from a vacant position. */
static void settle(struct heap *heap, size_t at, struct heap_item item)
{
    for (; at > 1 && item.key < heap->items[at / 2].key; at /= 2)
        put(heap, at, heap->items[at / 2]);
    for (size_t child; (child = 2 * at) <= heap->count; at = child) {
        child += child < heap->count && heap->items[child + 1].key < heap->items[child].key;
        if (item.key <= heap->items[child].key)
            break;
        put(heap, at, heap->items[child]);
    }
    put(heap, at, item);
}

void heap_set(struct heap *heap, uint32_t id, int64_t key)
{
    heap->positions =
        alloc_grow(heap->positions, &heap->position_capacity, id + 1ULL, sizeof *heap->positions);
    size_t at = heap->positions[id] ? heap->positions[id] : ++heap->count;
    heap->items = alloc_grow(heap->items, &heap->item_capacity, at + 1, sizeof *heap->items);
    settle(heap, at, (struct heap_item){key, id});
}

void heap_remove(struct heap *heap, uint32_t id)
{
    size_t at = id < heap->position_capacity ? heap->positions[id] : 0;
    if (!at)
        return;
    heap->positions[id] = 0;
    struct heap_item last = heap->items[heap->count--];
    if (at <= heap->count)
        settle(heap, at, last);
}

uint32_t heap_pop(struct heap *heap)
{
    uint32_t id = heap->items[1].id;
    heap_remove(heap, id);
    return id;
}
