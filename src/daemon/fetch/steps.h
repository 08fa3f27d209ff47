/* The requests that carry out each of a fetcher's asks. Only fetcher.c uses this. */
#ifndef INKLING_DAEMON_FETCH_STEPS_H
#define INKLING_DAEMON_FETCH_STEPS_H

#include "daemon/fetch/fetch.h"

void steps_begin(struct fetcher *fetcher, const struct ask *ask, ask_answered *answered,
                 void *context);

/* A user has asked for the object. The prefetch goes on if its head is in, or comes while the user
 * waits for it: then they share the transfer. */
void steps_give_up(struct fetcher *fetcher, uint32_t ticket);

/* Answers each ask as unreachable. */
void steps_cancel_all(struct fetcher *fetcher);

#endif
