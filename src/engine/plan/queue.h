/* Candidates waiting for their turn, one for each object, in order of arrival and by
 * priority. */
#ifndef INKLING_ENGINE_PLAN_QUEUE_H
#define INKLING_ENGINE_PLAN_QUEUE_H

#include "base/containers/heap.h"
#include "base/containers/list.h"
#include "base/containers/table.h"
#include "engine/plan/offer.h"

struct candidate {
    uint64_t key;
    struct list_node listed;
    uint64_t host;
    int64_t named_ms;   /* when it was last predicted */
    struct offer offer; /* the first that named it */
    float priority;     /* the sum of the odds with which it was named */
    float displaced;    /* what the market has charged for it, and gives back if it is skipped */
    bool paid;
    bool bursts;
    uint32_t bytes;
    uint32_t slot;
    uint32_t arrival; /* breaks ties in priority */
};

struct queue {
    struct table table;
    struct list by_arrival;
    struct heap by_priority; /* of slots */
    uint64_t bytes;
    uint32_t arrivals;
    uint32_t burst_count;
    /* Bookmarks in the order of arrival, which spare dispatch a second look at a candidate. Each
     * moves on when its candidate leaves; NULL is the end, and becomes the next to arrive. */
    struct candidate *untried;
    struct candidate *unweighed;
};

void queue_init(struct queue *queue);
void queue_free(struct queue *queue);

struct candidate *queue_find(const struct queue *queue, uint32_t object);
struct candidate *queue_add(struct queue *queue, uint32_t object);
void queue_remove(struct queue *queue, struct candidate *candidate);

/* Lets it go with a burst. */
void queue_join_burst(struct queue *queue, struct candidate *candidate);

/* Sets what a candidate is worth, which must not be negative, and what it is expected to take. */
void queue_rank(struct queue *queue, struct candidate *candidate, float priority, uint32_t bytes);

/* Takes the best candidate off the priority list, though not out of the queue; queue_rank() puts
 * it back. NULL if the list is empty. */
struct candidate *queue_pop_best(struct queue *queue);

/* The first in order of arrival for NULL, else the one after. NULL at the end. */
struct candidate *queue_next(const struct queue *queue, const struct candidate *candidate);

/* In order of arrival. The body may remove `each`. */
#define FOR_CANDIDATES(each, queue)                                                                \
    for (struct candidate *each = queue_next(queue, NULL), *following;                             \
         (each) && (following = queue_next(queue, each), true); (each) = following)

/* Makes every candidate untried again. */
void queue_rewind(struct queue *queue);

/* One of the least promising, to make room. The queue must not be empty. */
struct candidate *queue_weakest(const struct queue *queue);

#endif
