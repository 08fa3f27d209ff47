/* The daemon's side of `inkling prefetch`. A batch of URLs is fetched as the engine allows, and
 * then each is probed. A batch that nobody asks after for a minute is dropped. */
#ifndef INKLING_DAEMON_WARMING_H
#define INKLING_DAEMON_WARMING_H

#include "daemon/fetcher.h"
#include "engine/engine.h"

#include <jansson.h>

enum {
    WARMING_MOST_URLS = 256, /* in a batch */
    WARMING_MOST_BATCHES = 16,
};

struct warming;

/* The loop and the engine must outlive it. */
struct warming *warming_new(struct event_base *base, struct engine *engine, struct fetcher *fetcher,
                            const struct settings *settings);

/* Free the fetcher first, which answers the asks under way. */
void warming_free(struct warming *warming);

/* `urls` is an array of at most WARMING_MOST_URLS strings. Gives the batch's number, or 0 if there
 * are too many batches. */
uint64_t warming_begin(struct warming *warming, const json_t *urls, bool now);

/* A new document with the batch's progress and results, or NULL if there is no such batch. */
json_t *warming_report(struct warming *warming, uint64_t number);

/* Forgets a batch. Transfers under way are left to end. */
void warming_end(struct warming *warming, uint64_t number);

#endif
