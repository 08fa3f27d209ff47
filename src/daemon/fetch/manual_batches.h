/* The daemon's side of `inkling prefetch` and `inkling purge`. A batch of URLs is fetched as the
 * engine allows, and then each is probed. A batch that nobody asks after for a minute is dropped.
 */
#ifndef INKLING_DAEMON_FETCH_MANUAL_BATCHES_H
#define INKLING_DAEMON_FETCH_MANUAL_BATCHES_H

#include "daemon/fetch/fetcher.h"
#include "engine/engine.h"

#include <jansson.h>

enum {
    MANUAL_MOST_URLS = 256, /* in a batch */
    MANUAL_MOST_BATCHES = 16,
};

enum manual_aim {
    AIM_FETCH,
    AIM_FETCH_NOW,
    AIM_PURGE,
};

struct manual_batches;

/* The loop and the engine must outlive it. */
struct manual_batches *manual_batches_new(struct event_base *base, struct engine *engine,
                                          struct fetcher *fetcher);

/* Free the fetcher first, which answers the asks under way. */
void manual_batches_free(struct manual_batches *manual);

/* `urls` is an array of at most MANUAL_MOST_URLS entries for manual_entry_read(). Gives the
 * batch's number, or 0 if there are too many batches. */
uint64_t manual_batches_begin(struct manual_batches *manual, const json_t *urls,
                              enum manual_aim aim);

/* A new document with the batch's progress and results, or NULL if there is no such batch. */
json_t *manual_batches_report(struct manual_batches *manual, uint64_t number);

/* Forgets a batch. Transfers under way are left to end. */
void manual_batches_end(struct manual_batches *manual, uint64_t number);

#endif
