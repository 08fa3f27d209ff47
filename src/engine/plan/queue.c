#include "engine/plan/queue.h"

#include "base/hash.h"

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
}

struct candidate *queue_find(const struct queue *queue, uint32_t object)
{
    return table_get(&queue->table, hash_mix(object));
}

struct candidate *queue_add(struct queue *queue, uint32_t object)
{
    struct candidate *candidate = table_obtain(&queue->table, hash_mix(object));
    list_append(&queue->by_arrival, &candidate->link);
    return candidate;
}

void queue_remove(struct queue *queue, struct candidate *candidate)
{
    list_remove(&queue->by_arrival, &candidate->link);
    table_remove(&queue->table, table_find(&queue->table, candidate->key));
}

struct candidate *queue_next(const struct queue *queue, const struct candidate *candidate)
{
    return LIST_ITEM(candidate ? candidate->link.next : queue->by_arrival.first, struct candidate,
                     link);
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
