/* When nothing holds prefetching back and still nothing is prefetched, says why, from what the
 * counters have done in the last few minutes. */
#ifndef INKLING_DAEMON_HINT_H
#define INKLING_DAEMON_HINT_H

#include "base/buffer.h"
#include "config/counters.h"

struct hint {
    struct counters older;
    struct counters newer;
    int64_t due_ms;
};

static inline bool hint_is_due(const struct hint *hint, int64_t now_ms)
{
    return now_ms >= hint->due_ms;
}

/* Call it at start-up, and whenever it is due. */
void hint_remember(struct hint *hint, const struct counters *total, int64_t now_ms);

/* Adds nothing if there has been a prefetch lately. */
void hint_write(const struct hint *hint, const struct counters *total, struct buffer *out);

/* What the help of a counter under skipped or ignored says after its colon. */
const char *hint_reason(enum counter id);

#endif
