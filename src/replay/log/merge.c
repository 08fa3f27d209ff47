/* A run is opened only when the merge reaches its first request. In a log that is nearly in order,
 * few are open at once, and long stretches come from one run with a single comparison each. */
#include "replay/log/merge.h"

#include "base/alloc.h"

#include <stdlib.h>

/* Once many runs are open, further ones read less at a time. */
enum {
    WIDE_READERS = 32,
    WIDE_REQUESTS = 1024,
    NARROW_REQUESTS = 32,
};

struct reader {
    const struct trace_request *next;
    const struct trace_request *end;
    const struct spool_run *run;
    size_t loaded;
    size_t capacity;
    struct trace_request window[];
};

struct trace_cursor {
    const struct spool *spool;
    size_t opened;
    struct reader **heap;
    size_t count;
    size_t capacity;
    int64_t limit_ms; /* before this time, no run competes with the one on top */
    int failure;
};

struct trace_cursor *merge_start(const struct spool *spool)
{
    struct trace_cursor *cursor = alloc_zeroed(1, sizeof *cursor);
    cursor->spool = spool;
    return cursor;
}

void trace_cursor_free(struct trace_cursor *cursor)
{
    if (!cursor)
        return;
    for (size_t i = 0; i < cursor->count; i++)
        free(cursor->heap[i]);
    free(cursor->heap);
    free(cursor);
}

static bool precedes(const struct reader *a, const struct reader *b)
{
    return a->next->start_ms != b->next->start_ms ? a->next->start_ms < b->next->start_ms
                                                  : a->run->rank < b->run->rank;
}

static void sift_down(struct trace_cursor *cursor, struct reader *reader)
{
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < cursor->count; at = child) {
        child +=
            child + 1 < cursor->count && precedes(cursor->heap[child + 1], cursor->heap[child]);
        if (!precedes(cursor->heap[child], reader))
            break;
        cursor->heap[at] = cursor->heap[child];
    }
    cursor->heap[at] = reader;
}

/* False at the end of the run, and on failure. */
static bool load(struct trace_cursor *cursor, struct reader *reader)
{
    const struct spool_run *run = reader->run;
    size_t count = run->count - reader->loaded;
    if (!count || cursor->failure)
        return false;
    reader->next = run->requests;
    if (!run->requests) {
        count = MIN_OF(count, reader->capacity);
        cursor->failure = spool_read(cursor->spool, run, reader->loaded, count, reader->window);
        reader->next = reader->window;
    }
    reader->end = reader->next + count;
    reader->loaded += count;
    return !cursor->failure;
}

static void open_run(struct trace_cursor *cursor, const struct spool_run *run)
{
    size_t capacity = run->requests                  ? 0
                      : cursor->count < WIDE_READERS ? WIDE_REQUESTS
                                                     : NARROW_REQUESTS;
    struct reader *reader = alloc_resize(NULL, 1, sizeof *reader + capacity * sizeof *reader->next);
    *reader = (struct reader){.run = run, .capacity = capacity};
    if (!load(cursor, reader)) {
        free(reader);
        return;
    }
    cursor->heap =
        alloc_grow(cursor->heap, &cursor->capacity, cursor->count + 1, sizeof *cursor->heap);
    size_t at = cursor->count++;
    for (; at && precedes(reader, cursor->heap[(at - 1) / 2]); at = (at - 1) / 2)
        cursor->heap[at] = cursor->heap[(at - 1) / 2];
    cursor->heap[at] = reader;
}

static void settle_top(struct trace_cursor *cursor)
{
    struct reader *top = cursor->heap[0];
    if (top->next < top->end || load(cursor, top)) {
        sift_down(cursor, top);
        return;
    }
    if (--cursor->count)
        sift_down(cursor, cursor->heap[cursor->count]);
    free(top);
}

static __attribute__((noinline)) const struct trace_request *switch_run(struct trace_cursor *cursor)
{
    const struct spool *spool = cursor->spool;
    if (cursor->count)
        settle_top(cursor);
    cursor->limit_ms = INT64_MAX;
    for (; cursor->opened < spool->run_count; cursor->opened++) {
        const struct spool_run *run = &spool->runs[cursor->opened];
        if (cursor->count && run->first_ms > cursor->heap[0]->next->start_ms) {
            cursor->limit_ms = run->first_ms;
            break;
        }
        open_run(cursor, run);
    }
    if (!cursor->count || cursor->failure) {
        cursor->limit_ms = INT64_MIN;
        return NULL;
    }
    for (size_t child = 1; child <= 2 && child < cursor->count; child++)
        cursor->limit_ms = MIN_OF(cursor->limit_ms, cursor->heap[child]->next->start_ms);
    return cursor->heap[0]->next++;
}

const struct trace_request *trace_next(struct trace_cursor *cursor)
{
    if (!cursor->count)
        return switch_run(cursor);
    struct reader *top = cursor->heap[0];
    if (top->next < top->end && top->next->start_ms < cursor->limit_ms)
        return top->next++;
    return switch_run(cursor);
}

bool trace_cursor_check(const struct trace_cursor *cursor, struct error *error)
{
    return !cursor->failure ||
           FAIL(error, "cannot read the temporary file: %s", strerror(cursor->failure));
}
