/* Log files, read once and then played any number of times in order of start. Memory follows the
 * number of distinct URLs and clients: requests that do not fit a fixed buffer go to an unlinked
 * temporary file, as numbers only. */
#ifndef INKLING_REPLAY_LOG_TRACE_H
#define INKLING_REPLAY_LOG_TRACE_H

#include "base/error.h"
#include "replay/log/merge.h"
#include "replay/log/private_origins.h"
#include "replay/log/tunnel_hosts.h"
#include "squid/storage.h"

struct trace_summary {
    const char *format; /* a log_format_name(), or "mixed" */
    uint64_t lines;
    uint64_t requests; /* those kept */
    uint64_t bytes;
    uint64_t hit_bytes; /* of those kept, by the log's own tags */
    unsigned flags;     /* every trace_flag that any request has */
    uint32_t urls;
    uint32_t clients;
    int64_t first_ms; /* of those kept */
    int64_t last_ms;
    int64_t span_ms;        /* of all lines that were understood */
    bool whole_seconds;     /* no line has a finer time, or a duration */
    uint32_t skipped_files; /* those in folders and archives that are no access logs */
    const char *skipped_example;
    struct private_origins private_origins;
    const struct tunnel_hosts *tunnel_hosts;
    struct omitted omitted[OMISSION_COUNT];
};

struct trace_options {
    const char *logformat; /* a Squid logformat string, or NULL to detect the format */
    enum trace_purpose purpose;
    const struct storage *storage; /* if set, its rules correct what the headers say */
};

struct trace;

/* A path is a file, an archive, a folder, or "-" for the standard input. A file with no line to
 * keep is no error. NULL on failure. */
struct trace *trace_read(char *const *paths, size_t count, const struct trace_options *options,
                         struct error *error);
void trace_free(struct trace *trace);

const struct trace_summary *trace_summary(const struct trace *trace);

/* URLs are absolute: a server's log gets a made-up origin. Spaces and all but printable ASCII are
 * percent-encoded. */
struct span trace_url(const struct trace *trace, uint32_t url);
struct span trace_client(const struct trace *trace, uint32_t client);
bool trace_find_url(const struct trace *trace, struct span text, uint32_t *url);

/* The request as the engine is told of it. It points into the trace. */
struct request_event trace_event(const struct trace *trace, const struct trace_request *request);

/* From the earliest request that shows the URL's size; of several that began together, the one
 * with the largest. 0 if none does. */
uint64_t trace_first_bytes(const struct trace *trace, uint32_t url);
uint8_t trace_first_vary(const struct trace *trace, uint32_t url);

/* Cursors are independent, and may run on different threads. */
struct trace_cursor *trace_cursor_new(const struct trace *trace);

#endif
