/* What a reply's headers mean to a shared cache (RFC 9111), as Squid reads them. That holds even
 * where Squid misreads the sender, since Squid decides what is stored: a quoted or negative max-age
 * counts as none, and an Expires in any zone but GMT has expired. */
#ifndef INKLING_WIRE_HTTP_FRESHNESS_H
#define INKLING_WIRE_HTTP_FRESHNESS_H

#include "base/event.h"

/* The reply headers that matter here. */
enum reply_header {
    HEADER_CACHE_CONTROL,
    HEADER_PRAGMA,
    HEADER_EXPIRES,
    HEADER_DATE,
    HEADER_AGE,
    HEADER_LAST_MODIFIED,
    HEADER_VARY,
    HEADER_CONTENT_TYPE,
    HEADER_CONTENT_LENGTH,
    HEADER_CONTENT_RANGE,
    HEADER_RETRY_AFTER,
    HEADER_ETAG,
    HEADER_ALLOW_ORIGIN,
    HEADER_LINK,
    REPLY_HEADER_COUNT,
};

/* An empty span is an absent header. `now_s` is Unix time, and stands in for a missing Date.
 * The result points into the Link header. A caller that would have seen a CORS header, had there
 * been one, turns CORS_UNKNOWN into CORS_NONE. */
struct reply_facts freshness_judge(unsigned status, const struct span headers[REPLY_HEADER_COUNT],
                                   int64_t now_s);

/* Reads any of HTTP's three date forms into Unix time. Like Squid, it knows no zone but GMT. */
bool freshness_parse_date(struct span text, int64_t *seconds);

#endif
