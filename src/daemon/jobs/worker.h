/* Takes a job's URLs through their steps, a few at a time, within the job's size limit:
 *
 *   fetch ---> probe ---> read, and add what it names ---> pin
 *
 * Every step is a request that passes the engine's gate. */
#ifndef INKLING_DAEMON_JOBS_WORKER_H
#define INKLING_DAEMON_JOBS_WORKER_H

#include "daemon/fetch/manual_fetch.h"
#include "daemon/jobs/record.h"
#include "daemon/per_squid.h"

enum {
    WORKER_PLACES = 32 /* enough to fill fetch.concurrency, with probes and reads besides */
};

struct worker_place {
    struct job_item *item; /* NULL if the place is free */
    struct manual_fetch fetch;
    enum {
        PLACE_FETCHING,
        PLACE_TO_READ,
        PLACE_READING,
        PLACE_READ,
    } step;
    enum document_kind kind;
    uint32_t ticket; /* of its read */
    uint64_t reserved_bytes;
    bool from_origin;
    bool alone; /* it may take all that is left of the limit */
};

/* The caller sets the first three, and zeroes the rest. It must not move. */
struct worker {
    struct job_record *record;
    struct per_squid *squid;
    struct event *wake; /* made active when worker_advance() has something to do */

    struct read_owner reads;
    struct worker_place places[WORKER_PLACES];
    uint32_t cursor; /* the last slot that this pass has taken */
    uint64_t reserved_bytes;
    unsigned misfits; /* objects that the rest of the limit was too small for */
    unsigned passes;
    int64_t resume_ms; /* nothing begins before then */
    bool has_retries;
    enum prefetch_state waiting; /* what holds it back, or STATE_READY */
    uint32_t finished_count;     /* of items, by this daemon */
};

/* For a job that is fetching or checking. Moves it on to keeping or done when all is over. */
void worker_advance(struct worker *worker);

/* Whether an answer is still to come, so that it cannot be freed. */
bool worker_is_busy(const struct worker *worker);
void worker_free(struct worker *worker);

/* Pins all that the job holds, as after a restart. */
void worker_pin_all(struct worker *worker);

#endif
