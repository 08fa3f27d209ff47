#include "replay/estimate/estimates.h"

#include "base/alloc.h"
#include "replay/estimate/estimator.h"

#include <stdlib.h>

bool estimator_count(struct estimate *estimate, const struct trace_request *request)
{
    bool has_headers = request->flags & TRACE_HAS_HEADERS;
    bool is_storable = has_headers && request->flags & TRACE_STORABLE;
    amount_add(&estimate->all, request);
    estimate->is_storable |= is_storable || request->result == RESULT_HIT;
    if (request->result != RESULT_MISS)
        return false;
    amount_add(&estimate->missed, request);
    return (is_storable || !has_headers) && !(request->flags & TRACE_RELOAD);
}

bool estimates_make(struct estimates *estimates, const struct trace *trace, struct error *error)
{
    size_t urls = (size_t)trace_summary(trace)->urls + 1;
    *estimates = (struct estimates){.claimed = alloc_zeroed(urls, sizeof(bool))};
    struct estimator estimator = {
        .trace = trace, .estimates = estimates, .is_seen = alloc_zeroed(urls, sizeof(bool))};
    estimate_updates_begin(&estimator);
    estimate_segments_begin(&estimator);
    estimate_ranges_begin(&estimator);
    struct trace_cursor *cursor = trace_cursor_new(trace);
    for (const struct trace_request *request; (request = trace_next(cursor));) {
        estimates->hits += request->result == RESULT_HIT;
        if (!request_shows_object(request))
            continue;
        if (!estimate_updates_note(&estimator, request) &&
            !estimate_segments_note(&estimator, request))
            estimate_ranges_note(&estimator, request);
        estimator.is_seen[request->url] = true;
    }
    estimate_ranges_end(&estimator);
    bool whole = trace_cursor_check(cursor, error);
    trace_cursor_free(cursor);
    table_free(&estimator.packages);
    table_free(&estimator.versions);
    table_free(&estimator.families);
    table_free(&estimator.viewers);
    table_free(&estimator.files);
    free(estimator.is_seen);
    return whole;
}

void estimates_free(struct estimates *estimates)
{
    free(estimates->claimed);
}
