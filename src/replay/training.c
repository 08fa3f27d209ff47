#include "replay/training.h"

#include "base/alloc.h"
#include "base/url.h"
#include "replay/log/progress.h"

#include <stdlib.h>

enum {
    PROGRESS_REQUESTS = 4096
};

/* Without reply headers, only a hit or a revalidation shows that a URL is storable. */
static bool shows_storable(const struct trace_request *request)
{
    return request->flags & TRACE_HAS_HEADERS
               ? request->flags & TRACE_STORABLE
               : request->result == RESULT_HIT || request->result == RESULT_REVALIDATED;
}

static void teach(struct engine *engine, const struct trace *trace,
                  const struct trace_request *request, bool storable)
{
    struct span url = trace_url(trace, request->url);
    /* Squid's own format cuts a query, and so leaves a URL that nobody asked for. */
    if (span_ends_nocase(url, SPAN("?")))
        return;
    bool has_headers = request->flags & TRACE_HAS_HEADERS;
    struct reply_event reply = {
        .request = trace_event(trace, request),
        .time_ms = request->start_ms,
        .result = request->result,
        .bytes = request->bytes,
        .facts = {.status = request->status,
                  .storable = has_headers ? request->flags & TRACE_STORABLE : storable,
                  .explicit_lifetime = request->flags & TRACE_EXPLICIT,
                  .page = has_headers ? request->flags & TRACE_PAGE : url_looks_like_page(url),
                  .vary = request->vary,
                  .lifetime_s = request->lifetime_s},
    };
    reply.request.time_ms -= request->duration_ms;
    reply.facts.shareable = reply.facts.storable;
    engine_study(engine, &reply, has_headers ? FACTS_SEEN : storable ? FACTS_INFERRED : FACTS_NONE);
    while (engine_work(engine))
        continue;
}

bool training_run(struct engine *engine, const struct trace *trace, uint64_t *storable,
                  struct error *error)
{
    const struct trace_summary *summary = trace_summary(trace);
    bool *shown = alloc_zeroed(summary->urls, sizeof(bool));
    struct progress progress = {.label = "Learning"};
    bool whole = true;
    for (int pass = 0; pass < 2 && whole; pass++) {
        struct trace_cursor *cursor = trace_cursor_new(trace);
        uint64_t count = 0;
        for (const struct trace_request *request; (request = trace_next(cursor));) {
            if (pass == 0) {
                *storable += !shown[request->url] && shows_storable(request);
                shown[request->url] |= shows_storable(request);
                continue;
            }
            teach(engine, trace, request, shown[request->url]);
            if (++count % PROGRESS_REQUESTS == 0)
                progress_update(&progress, count, summary->requests);
        }
        whole = trace_cursor_check(cursor, error);
        trace_cursor_free(cursor);
    }
    progress_end(&progress);
    free(shown);
    return whole;
}
