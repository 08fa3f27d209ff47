/* Log files, read once and then played any number of times in order of start. Memory follows the
 * number of distinct URLs and clients: requests that do not fit a fixed buffer go to an unlinked
 * temporary file, as numbers only. */
#ifndef INKLING_REPLAY_LOG_TRACE_H
#define INKLING_REPLAY_LOG_TRACE_H

#include "base/error.h"
#include "replay/log/merge.h"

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

/* "-" is the standard input. The paths must outlive the trace. A file with no line to keep is no
 * error. NULL on failure. */
struct trace *trace_read(char *const *paths, size_t count, const struct trace_options *options,
                         struct error *error);
void trace_free(struct trace *trace);

const struct trace_summary *trace_summary(const struct trace *trace);

/* URLs are absolute: a server's log gets a made-up origin. Spaces and all but printable ASCII are
 * percent-encoded. */
struct span trace_url(const struct trace *trace, uint32_t url);
struct span trace_client(const struct trace *trace, uint32_t client);
bool trace_find_url(const struct trace *trace, struct span text, uint32_t *url);

/* The bytes of the URL's earliest request; of several that began together, the largest. */
uint64_t trace_first_bytes(const struct trace *trace, uint32_t url);

/* Cursors are independent, and may run on different threads. */
struct trace_cursor *trace_cursor_new(const struct trace *trace);

#endif
