/* The requests that carry out each of a fetcher's asks. Only fetcher.c uses this. */
#ifndef INKLING_DAEMON_FETCH_STEPS_H
#define INKLING_DAEMON_FETCH_STEPS_H

#include "config/settings.h"
#include "daemon/fetch/errand/errands.h"
#include "daemon/fetch/recent.h"
#include "daemon/fetch/transfers.h"
#include "daemon/intake/under_way.h"

struct fetcher {
    struct transfers *transfers;
    const struct settings *settings;
    struct under_way *board;
    ask_answered *answered;
    void *context;
    ask_extended *extended;
    void *extended_context;
    struct list fetches;
    struct errands errands;
    struct counters counters;
    struct recent recent;
    uint64_t upstream_bytes;
    bool squid_fetches_unread; /* by its latest reply */
    bool squid_may_collapse;   /* until it has said that it does not */
    bool front_unreachable;
    bool long_term_unreachable;
};

void steps_begin(struct fetcher *fetcher, const struct ask *ask, ask_answered *answered,
                 void *context);

/* A user has asked for the object. The prefetch goes on if its head is in, or comes while the user
 * waits for it: then they share the transfer. */
void steps_give_up(struct fetcher *fetcher, uint32_t ticket);

/* Answers each ask as unreachable. */
void steps_cancel_all(struct fetcher *fetcher);

#endif
