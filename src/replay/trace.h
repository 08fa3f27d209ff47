/* Log files, read once and then played any number of times in order of start. Memory follows the
 * number of distinct URLs and clients: requests that do not fit a fixed buffer go to an unlinked
 * temporary file, as numbers only. */
#ifndef INKLING_REPLAY_TRACE_H
#define INKLING_REPLAY_TRACE_H

#include "base/error.h"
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

struct trace_summary {
    const char *format; /* "squid", "common", "combined", "feed", "custom", "mixed" or "none" */
    uint64_t lines;
    uint64_t requests; /* those kept */
    uint64_t bytes;
    uint64_t hits; /* of those kept, by the log's own tags */
    uint64_t hit_bytes;
    unsigned flags; /* every trace_flag that any request has */
    uint32_t urls;
    uint32_t clients;
    int64_t first_ms;
    int64_t last_ms;
    struct omitted omitted[OMISSION_COUNT];
};

struct trace_options {
    const char *logformat; /* a Squid logformat string, or NULL to detect the format */
    bool for_training;     /* also keep URLs with a query or cgi-bin, and replies with 304 */
};

struct trace;
struct trace_cursor;

/* "-" is the standard input. The paths must outlive the trace. A file with no line to keep is no
 * error. NULL on failure. */
struct trace *trace_read(char *const *paths, size_t count, const struct trace_options *options,
                         struct error *error);
void trace_free(struct trace *trace);

const struct trace_summary *trace_summary(const struct trace *trace);

/* A key for JSON, such as "not_get", and a phrase for people. */
const char *omission_key(enum omission reason);
const char *omission_phrase(enum omission reason);

/* URLs are absolute: a server's log gets a made-up origin. Spaces and all but printable ASCII are
 * percent-encoded. */
struct span trace_url(const struct trace *trace, uint32_t url);
struct span trace_client(const struct trace *trace, uint32_t client);
bool trace_find_url(const struct trace *trace, struct span text, uint32_t *url);

/* The bytes of the URL's earliest request; of several that began together, the largest. */
uint64_t trace_first_bytes(const struct trace *trace, uint32_t url);

/* Cursors are independent, and may run on different threads. */
struct trace_cursor *trace_cursor_new(const struct trace *trace);
void trace_cursor_free(struct trace_cursor *cursor);

/* The next request, valid until the next call; NULL at the end. Ties keep the files' order. */
const struct trace_request *trace_next(struct trace_cursor *cursor);

/* False if the cursor ended early because the temporary file could not be read. */
bool trace_cursor_check(const struct trace_cursor *cursor, struct error *error);

#endif
