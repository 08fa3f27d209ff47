/* What our own Squid says of a reply that it sends to us. An origin can send the same headers, so
 * only those in the place where Squid puts its own are believed. */
#ifndef INKLING_WIRE_HTTP_CACHE_STATUS_H
#define INKLING_WIRE_HTTP_CACHE_STATUS_H

#include "base/span.h"

/* The snippet adds it on the prefetch port: the route, the error or "-", and any of these words. */
#define CACHE_STATUS_HEADER "X-Inkling-Verdict"
#define CACHE_STATUS_FINISHES "finishes"
#define CACHE_STATUS_COLLAPSES "collapses"
#define CACHE_STATUS_STUCK "stuck"
#define CACHE_STATUS_UNREAD "unread"

/* The range_offset_limit that goes with that word: twice the most that a setting allows. */
#define CACHE_STATUS_UNREAD_GB 2048

enum route {
    ROUTE_UNKNOWN, /* the snippet is too old to tell */
    ROUTE_NONE,    /* nothing went upstream */
    ROUTE_DIRECT,
    ROUTE_PEER,
};

struct cache_status {
    enum route route;
    bool hit;              /* the body is from its cache, perhaps after a revalidation */
    bool own_page;         /* the body is an error page of its own */
    bool denied;           /* by its own rules */
    bool unresolved;       /* its DNS does not know the host */
    bool tls_failed;       /* between it and the origin */
    bool too_large;        /* for its reply_body_max_size */
    bool finishes;         /* it goes on with transfers that their clients have left */
    bool collapses;        /* it collapses requests, and so can keep a stale variant for ever */
    bool stuck;            /* its copy may be of that kind, which only a reload replaces */
    bool fetches_unread;   /* it answers our ranges by fetching the whole object */
    struct span hit_above; /* the verdict of the cache before it, if that is a hit */
};

/* `head` starts with its status line. */
struct cache_status cache_status_read(struct span head);

#endif
