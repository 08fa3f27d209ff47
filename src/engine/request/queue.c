#include "engine/request/queue.h"

#include "base/alloc.h"

#include <string.h>

/* A full queue is the busy case, so it must not cost a full scan for every prediction. */
enum {
    WEAKEST_OF_OLDEST = 16
};

void queue_add(struct queue *queue, struct request *request)
{
    request->arrival = queue->arrivals++;
    ledger_move(request, &queue->by_arrival);
    queue->bytes += request->size;
    queue->burst_count += request->bursts;
    queue_rank(queue, request);
    if (!queue->untried)
        queue->untried = request;
    if (!queue->unweighed)
        queue->unweighed = request;
}

void queue_remove(struct queue *queue, struct request *request)
{
    if (queue->untried == request)
        queue->untried = NEXT_REQUEST(request);
    if (queue->unweighed == request)
        queue->unweighed = NEXT_REQUEST(request);
    queue->bytes -= request->size;
    queue->burst_count -= request->bursts;
    heap_remove(&queue->by_priority, request->ticket);
    ledger_move(request, NULL);
}

void queue_rank(struct queue *queue, const struct request *request)
{
    /* Floats that are not negative have the order of their bits. */
    int32_t bits;
    memcpy(&bits, &request->priority, sizeof bits);
    heap_set(&queue->by_priority, request->ticket,
             request->arrival - MAX_OF(bits, 0) * (1LL << 32));
}

struct request *queue_weakest(const struct queue *queue)
{
    struct request *weakest = FIRST_REQUEST(&queue->by_arrival);
    struct request *other = weakest;
    for (int i = 1; i < WEAKEST_OF_OLDEST && (other = NEXT_REQUEST(other)); i++)
        if (other->priority < weakest->priority)
            weakest = other;
    return weakest;
}
