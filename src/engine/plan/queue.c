#include "engine/plan/queue.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <string.h>

/* A full queue is the busy case, so it must not cost a full scan for every prediction. */
enum {
    WEAKEST_OF_OLDEST = 16
};

void queue_init(struct queue *queue)
{
    *queue = (struct queue){0};
    table_init(&queue->table, sizeof(struct candidate));
}

void queue_free(struct queue *queue)
{
    table_free(&queue->table);
    heap_free(&queue->by_priority);
}

struct candidate *queue_find(const struct queue *queue, uint32_t object)
{
    return table_get(&queue->table, hash_mix(object));
}

struct candidate *queue_add(struct queue *queue, uint32_t object)
{
    uint32_t slot = table_add(&queue->table, hash_mix(object));
    struct candidate *candidate = table_at(&queue->table, slot);
    candidate->slot = slot;
    candidate->arrival = queue->arrivals++;
    list_append(&queue->by_arrival, &candidate->listed);
    if (!queue->untried)
        queue->untried = candidate;
    if (!queue->unweighed)
        queue->unweighed = candidate;
    return candidate;
}

void queue_remove(struct queue *queue, struct candidate *candidate)
{
    if (queue->untried == candidate)
        queue->untried = queue_next(queue, candidate);
    if (queue->unweighed == candidate)
        queue->unweighed = queue_next(queue, candidate);
    queue->bytes -= candidate->bytes;
    queue->burst_count -= candidate->bursts;
    heap_remove(&queue->by_priority, candidate->slot);
    list_remove(&queue->by_arrival, &candidate->listed);
    table_remove(&queue->table, candidate->slot);
}

void queue_join_burst(struct queue *queue, struct candidate *candidate)
{
    queue->burst_count += !candidate->bursts;
    candidate->bursts = true;
}

void queue_rank(struct queue *queue, struct candidate *candidate, float priority, uint32_t bytes)
{
    queue->bytes = queue->bytes - candidate->bytes + bytes;
    candidate->bytes = bytes;
    candidate->priority = priority;
    /* Floats that are not negative have the order of their bits. */
    int32_t bits;
    memcpy(&bits, &priority, sizeof bits);
    heap_set(&queue->by_priority, candidate->slot,
             candidate->arrival - MAX_OF(bits, 0) * (1LL << 32));
}

struct candidate *queue_pop_best(struct queue *queue)
{
    return queue->by_priority.count ? table_at(&queue->table, heap_pop(&queue->by_priority)) : NULL;
}

struct candidate *queue_next(const struct queue *queue, const struct candidate *candidate)
{
    return LIST_ITEM(candidate ? candidate->listed.next : queue->by_arrival.first, struct candidate,
                     listed);
}

void queue_rewind(struct queue *queue)
{
    queue->untried = queue_next(queue, NULL);
}

struct candidate *queue_weakest(const struct queue *queue)
{
    struct candidate *weakest = queue_next(queue, NULL);
    struct candidate *other = weakest;
    for (int i = 1; i < WEAKEST_OF_OLDEST && (other = queue_next(queue, other)); i++)
        if (other->priority < weakest->priority)
            weakest = other;
    return weakest;
}
