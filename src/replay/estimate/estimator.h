/* What the files of this folder share. Each takes in the requests of one kind, in order. */
#ifndef INKLING_REPLAY_ESTIMATE_ESTIMATOR_H
#define INKLING_REPLAY_ESTIMATE_ESTIMATOR_H

#include "base/containers/table.h"
#include "replay/estimate/amounts.h"
#include "replay/log/trace.h"

struct estimator {
    const struct trace *trace;
    struct estimates *estimates;
    bool *is_seen; /* by URL, before the current request */

    /* Each table holds at most ESTIMATOR_MOST_RECORDS. What finds no room gains nothing. */
    struct table packages;
    struct table versions;
    struct table families;
    uint32_t index_requests;
    struct table viewers;
    struct table files;
};

enum {
    ESTIMATOR_MOST_RECORDS = 1 << 20
};

/* NULL if the key is new and the table is full. */
static inline void *estimator_obtain(struct table *table, uint64_t key)
{
    return table->count < ESTIMATOR_MOST_RECORDS ? table_obtain(table, key) : table_get(table, key);
}

/* Counts a request among all of its kind. Returns whether it is a miss that could be avoided. */
bool estimator_count(struct estimate *estimate, const struct trace_request *request);

/* Each `note` returns whether the request was of its kind. */
void estimate_updates_begin(struct estimator *estimator);
bool estimate_updates_note(struct estimator *estimator, const struct trace_request *request);

void estimate_segments_begin(struct estimator *estimator);
bool estimate_segments_note(struct estimator *estimator, const struct trace_request *request);

void estimate_ranges_begin(struct estimator *estimator);
bool estimate_ranges_note(struct estimator *estimator, const struct trace_request *request);
void estimate_ranges_end(struct estimator *estimator);

#endif
