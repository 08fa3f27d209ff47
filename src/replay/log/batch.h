/* A stretch of a log on its way from the parser to the trace. */
#ifndef INKLING_REPLAY_LOG_BATCH_H
#define INKLING_REPLAY_LOG_BATCH_H

#include "base/buffer.h"
#include "base/error.h"
#include "replay/log/record.h"
#include "wire/log/scan.h"

enum {
    BATCH_TEXT_BYTES = 128 << 10 /* which is also the longest line */
};

/* A request that is kept, whose URL and client have no numbers yet. */
struct entry {
    struct trace_request request;
    struct span url;
    struct span client;
    uint64_t object_bytes; /* of the whole object; 0 if the line does not show that */
};

/* Its owner zeroes it, and frees `entries` and `urls`. The entries point into `text` and `urls`. */
struct batch {
    struct entry *entries;
    size_t count;
    size_t capacity;
    struct buffer urls; /* those that were rewritten */
    char text[BATCH_TEXT_BYTES + SCAN_PADDING];
};

#endif
