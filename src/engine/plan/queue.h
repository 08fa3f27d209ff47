/* Candidates waiting for their turn, one for each object, in order of arrival. */
#ifndef INKLING_ENGINE_PLAN_QUEUE_H
#define INKLING_ENGINE_PLAN_QUEUE_H

#include "base/list.h"
#include "base/table.h"
#include "engine/plan/offer.h"

struct candidate {
    uint64_t key;
    struct link link;
    uint64_t host;
    int64_t named_ms;   /* when it was last predicted */
    struct offer offer; /* the first that named it */
    float priority;     /* the sum of the odds with which it was named */
};

struct queue {
    struct table table;
    struct list by_arrival;
};

void queue_init(struct queue *queue);
void queue_free(struct queue *queue);

struct candidate *queue_find(const struct queue *queue, uint32_t object);
struct candidate *queue_add(struct queue *queue, uint32_t object);
void queue_remove(struct queue *queue, struct candidate *candidate);

/* The first in order of arrival for NULL, else the one after. NULL at the end. */
struct candidate *queue_next(const struct queue *queue, const struct candidate *candidate);

/* One of the least promising, to make room. The queue must not be empty. */
struct candidate *queue_weakest(const struct queue *queue);

#endif
