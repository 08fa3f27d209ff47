/* The threads that read documents, away from the engine and from ICAP. Repositories have their own,
 * so that no page or playlist waits for a long index or a slow origin. The engines bound how many
 * reads there are. */
#ifndef INKLING_DAEMON_READ_READERS_H
#define INKLING_DAEMON_READ_READERS_H

#include "base/error.h"
#include "daemon/read/job.h"

struct event_base;
struct readers;

/* The threads run at `niceness` below the caller. NULL on failure. */
struct readers *readers_new(struct event_base *base, int niceness, struct error *error);

/* Reads that have not been answered never are. */
void readers_free(struct readers *readers);

/* Copies the ask. The answer comes later, from the loop. */
void readers_start(struct readers *readers, struct read_owner *owner, const struct read_ask *ask);

#endif
