/* What the simulated origins say of a URL. */
#ifndef INKLING_REPLAY_SIM_RESOURCE_H
#define INKLING_REPLAY_SIM_RESOURCE_H

#include "replay/log/record.h"

/* Zeroed, it may be stored for ever. */
struct resource {
    uint64_t bytes;
    uint32_t duration_ms; /* of a miss; 0 if unknown */
    uint32_t lifetime_s;  /* 0: it never expires */
    uint16_t failure;     /* the status of a URL that is no object, such as 302 or 404; else 0 */
    uint8_t vary;
    bool unstorable : 1;
    bool off_limits : 1; /* Squid stores it against its headers, so it is never prefetched */
    bool heuristic : 1;  /* its lifetime is not explicit */
    bool validates : 1;  /* a stale copy is renewed without its body */
    bool page : 1;       /* by its type, where the log has that */
    bool described : 1;  /* by headers */
    bool requested : 1;  /* so far */
};

/* Takes what the request's reply headers say of storing. */
static inline void resource_describe(struct resource *resource, const struct trace_request *request)
{
    /* A hit does not show how old the copy was when it came, and a 304 may lack headers. */
    if (resource->described && (request->result == RESULT_HIT || request->status == 304))
        return;
    resource->described = true;
    resource->unstorable = !(request->flags & TRACE_STORABLE);
    resource->heuristic = !(request->flags & TRACE_EXPLICIT);
    resource->lifetime_s = request->lifetime_s;
}

#endif
