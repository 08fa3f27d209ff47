#include "replay/spreader.h"

#include "base/alloc.h"

#include <stdlib.h>

enum {
    MOST_HELD = 1 << 16 /* any more in one second fall on its last millisecond */
};

struct spreader {
    struct trace_cursor *cursor;
    const struct trace_request *ahead; /* the first that is not held */
    int64_t second_ms;
    size_t count;
    size_t given;
    struct trace_request held[MOST_HELD];
};

struct spreader *spreader_new(struct trace_cursor *cursor)
{
    struct spreader *spreader = alloc_zeroed(1, sizeof *spreader);
    spreader->cursor = cursor;
    spreader->ahead = trace_next(cursor);
    spreader->second_ms = INT64_MIN;
    return spreader;
}

void spreader_free(struct spreader *spreader)
{
    free(spreader);
}

static void hold_next_second(struct spreader *spreader)
{
    bool overflows = spreader->ahead->start_ms == spreader->second_ms;
    spreader->second_ms = spreader->ahead->start_ms;
    spreader->count = spreader->given = 0;
    while (spreader->ahead && spreader->ahead->start_ms == spreader->second_ms &&
           spreader->count < MOST_HELD) {
        spreader->held[spreader->count++] = *spreader->ahead;
        spreader->ahead = trace_next(spreader->cursor);
    }
    for (size_t i = 0; i < spreader->count; i++)
        spreader->held[i].start_ms += overflows ? 999 : (int64_t)(1000 * i / spreader->count);
}

const struct trace_request *spreader_next(struct spreader *spreader)
{
    if (spreader->given == spreader->count && spreader->ahead)
        hold_next_second(spreader);
    return spreader->given < spreader->count ? &spreader->held[spreader->given++] : NULL;
}
