/* The daemon's jobs: lists of URLs that Squid is to hold by some time, with what they lead to. A
 * job with a time is saved in state.dir/jobs, and goes on after a restart. Any other is dropped
 * when its command has not asked after it for a minute.
 *
 *   jobs.c     the door, and each job's life      record.c   what is known of each URL
 *   worker.c   fetches, reads and pins            file.c     the same on disk
 *   follow.c   what a document adds               report.c, forecast.c   what the operator is told
 */
#ifndef INKLING_DAEMON_JOBS_JOBS_H
#define INKLING_DAEMON_JOBS_JOBS_H

#include "base/error.h"
#include "daemon/per_squid.h"

struct jobs;

/* Takes up the saved jobs. The arguments must outlive it. */
struct jobs *jobs_new(struct event_base *base, const struct settings *settings,
                      struct per_squid *squids, size_t squid_count, uint64_t seed);

void jobs_save(struct jobs *jobs);

/* Free the readers and close the Squids first, which ends what is under way. */
void jobs_free(struct jobs *jobs);

/* Makes a job of an order, or with a `number` adds URLs to one whose order said "more". Gives a new
 * report, or NULL. */
json_t *jobs_submit(struct jobs *jobs, struct per_squid *squid, uint64_t number,
                    const json_t *order, struct error *error);

/* A new array with each job's report. */
json_t *jobs_list(struct jobs *jobs);

/* A new report, or with `first` a page of results from there on. NULL if there is no such job. */
json_t *jobs_report(struct jobs *jobs, uint64_t number, const uint64_t *first, struct error *error);

/* Ends a job and its pins, and removes its file. What Squid holds stays there. */
bool jobs_cancel(struct jobs *jobs, uint64_t number, struct error *error);

/* No job is to bring this URL back into that Squid. */
void jobs_note_purge(struct jobs *jobs, const struct per_squid *squid, struct span url);

void jobs_count(const struct jobs *jobs, struct counters *total);

#endif
