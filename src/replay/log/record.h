/* What becomes of a log's line: a request of the trace, or an omission. */
#ifndef INKLING_REPLAY_LOG_RECORD_H
#define INKLING_REPLAY_LOG_RECORD_H

#include "base/event.h"

enum trace_flag {
    TRACE_HAS_RESULT = 1 << 0,  /* the log says whether it was a hit */
    TRACE_HAS_HEADERS = 1 << 1, /* the log has reply headers, so the next three mean something */
    TRACE_STORABLE = 1 << 2,
    TRACE_EXPLICIT = 1 << 3, /* the lifetime is not a heuristic */
    TRACE_PAGE = 1 << 4,
};

struct trace_request {
    int64_t start_ms; /* Unix time: the stamp minus the duration */
    uint64_t bytes;
    uint32_t url; /* numbered from 0, in an order that no result may depend on */
    uint32_t client;
    uint32_t duration_ms; /* 0 if the log has none */
    uint32_t lifetime_s;
    uint16_t status;
    uint8_t result; /* enum cache_result; a miss if the log does not say */
    uint8_t vary;
    uint8_t flags;
};

/* Why a line was left out. The first that applies counts. */
enum omission {
    OMITTED_BLANK, /* or a comment */
    OMITTED_MALFORMED,
    OMITTED_CUT,      /* the last line of a file, incomplete */
    OMITTED_PREFETCH, /* inkling's own, where the log shows it */
    OMITTED_TUNNEL,   /* CONNECT */
    OMITTED_ERROR,    /* Squid's error:* lines */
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
    const char *example_file;
    uint64_t example_line;
};

/* A key for JSON, such as "not_get", and a phrase for people. */
const char *omission_key(enum omission reason);
const char *omission_phrase(enum omission reason);

#endif
