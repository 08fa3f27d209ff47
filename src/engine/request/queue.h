/* The prefetches that wait for their turn, in order of arrival and by priority. The ledger owns
 * them. A zeroed queue is empty. */
#ifndef INKLING_ENGINE_REQUEST_QUEUE_H
#define INKLING_ENGINE_REQUEST_QUEUE_H

#include "engine/request/ledger.h"

struct queue {
    struct list by_arrival;
    struct heap by_priority; /* of tickets */
    uint64_t bytes;
    uint32_t arrivals;
    uint32_t burst_count;
    uint64_t awaited; /* the subject of the latest offer that downloaders would wait for */
    /* Bookmarks in the order of arrival, which spare dispatch a second look at a request. Each
     * moves on when its request leaves; NULL is the end, and becomes the next to arrive. */
    struct request *untried;
    struct request *unweighed;
};

void queue_add(struct queue *queue, struct request *request);
void queue_remove(struct queue *queue, struct request *request);

/* Puts it on the priority list, by its present priority, which must not be negative. */
void queue_rank(struct queue *queue, const struct request *request);

/* Makes every request untried again. */
static inline void queue_rewind(struct queue *queue)
{
    queue->untried = FIRST_REQUEST(&queue->by_arrival);
}

/* One of the least promising, to make room. The queue must not be empty. */
struct request *queue_weakest(const struct queue *queue);

#endif
