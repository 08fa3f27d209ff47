/* What becomes of a log's line: a request of the trace, or an omission. */
#ifndef INKLING_REPLAY_LOG_RECORD_H
#define INKLING_REPLAY_LOG_RECORD_H

#include "base/event.h"

/* Which lines are kept. */
enum trace_purpose {
    PURPOSE_SCORING,  /* plain GETs with status 200 */
    PURPOSE_TRAINING, /* also queries, redirects and 304s */
    PURPOSE_FORECAST, /* every user's GET whose URL is whole */
};

enum trace_flag {
    TRACE_HAS_RESULT = 1 << 0,  /* the log says whether it was a hit */
    TRACE_HAS_HEADERS = 1 << 1, /* the log has reply headers, so the next four mean something */
    TRACE_STORABLE = 1 << 2,
    TRACE_EXPLICIT = 1 << 3, /* the lifetime is not a heuristic */
    TRACE_PAGE = 1 << 4,
    TRACE_DATED = 1 << 5,  /* it has Last-Modified */
    TRACE_STALE = 1 << 6,  /* Squid had a copy, and asked the origin about it */
    TRACE_RELOAD = 1 << 7, /* the client forbade the use of a copy */
    TRACE_ABORTED = 1 << 8,
    TRACE_AUTHORIZED = 1 << 9,
};

struct trace_request {
    int64_t start_ms; /* Unix time: the stamp minus the duration */
    uint64_t bytes;
    uint32_t url; /* numbered from 0, in an order that no result may depend on */
    uint32_t client;
    uint32_t headers; /* these two are for trace_event(); 0 if the log has none */
    uint32_t referrer;
    uint32_t duration_ms; /* 0 if the log has none */
    uint32_t lifetime_s;  /* for a reply from upstream, what was left of it */
    uint16_t status;
    uint16_t flags;
    uint8_t result; /* enum cache_result; a miss if the log does not say */
    uint8_t vary;
    uint8_t destination;
};

/* Whether it was answered from an object that anyone may have: whole, in part, or with a 304. */
static inline bool request_shows_object(const struct trace_request *request)
{
    return (request->status == 200 || request->status == 206 || request->status == 304) &&
           !(request->flags & TRACE_AUTHORIZED);
}

/* Whether its size is that of the object. */
static inline bool request_is_whole(const struct trace_request *request)
{
    return request->status == 200 && !(request->flags & (TRACE_ABORTED | TRACE_AUTHORIZED));
}

/* Why a line was left out. The first that applies counts. */
enum omission {
    OMITTED_BLANK, /* or a comment */
    OMITTED_MALFORMED,
    OMITTED_CUT,       /* the last line of a file, incomplete */
    OMITTED_PREFETCH,  /* inkling's own, where the log shows it */
    OMITTED_MANAGER,   /* a read of Squid's counters */
    OMITTED_CHALLENGE, /* 407: the request comes again with credentials */
    OMITTED_BUMPED,    /* a CONNECT whose requests have lines of their own */
    OMITTED_ERROR,     /* Squid's error:* lines */
    OMITTED_TUNNEL,    /* CONNECT. From here on, the lines are users' requests */
    OMITTED_METHOD,
    OMITTED_STATUS,
    OMITTED_EMPTY,
    OMITTED_DYNAMIC, /* "?" or "cgi-bin" */
    OMITTED_AUTHORIZED,
    OMISSION_COUNT,
};

struct omitted {
    uint64_t lines;
    uint64_t bytes;
    uint64_t hits;
    const char *example_file;
    uint64_t example_line;
};

/* A key for JSON, such as "not_get", and a phrase for people. */
const char *omission_key(enum omission reason);
const char *omission_phrase(enum omission reason);

#endif
