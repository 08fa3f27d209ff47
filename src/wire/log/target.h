/* Turns what a log shows of a request's target into an absolute URL of printable ASCII. */
#ifndef INKLING_WIRE_LOG_TARGET_H
#define INKLING_WIRE_LOG_TARGET_H

#include "base/buffer.h"
#include "wire/log/line.h"

/* The host of a bare path whose log names none. RFC 2606 keeps it from ever resolving. */
#define TARGET_DEFAULT_HOST "server.invalid"

enum target_trait {
    TARGET_DYNAMIC = 1 << 0, /* it holds "?" or "cgi-bin" */
    TARGET_RAW = 1 << 1,     /* it may need target_add() to be a URL */
};

/* A mask of target_trait. The text must be padded as scan.h asks. */
unsigned target_traits(struct span text);

/* Appends the line's URL. False if the target is neither a URL nor a path. */
bool target_add(struct buffer *out, const struct log_line *line);

#endif
