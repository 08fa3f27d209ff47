#include "replay/log/spool.h"

#include "base/alloc.h"
#include "base/buffer.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    INDEX_BITS = 12,
    DIGIT_BITS = 10,
    DIGIT_MASK = (1 << DIGIT_BITS) - 1,
};

_Static_assert(RUN_REQUESTS <= 1 << INDEX_BITS, "a key holds an index into the run");

struct spool_workspace {
    struct trace_request waiting[RUN_REQUESTS];
    struct trace_request sorted[RUN_REQUESTS];
    uint64_t keys[2][RUN_REQUESTS]; /* a time above an index; dates up to 9999 fit */
};

void spool_init(struct spool *spool)
{
    *spool = (struct spool){.file = -1, .workspace = alloc_zeroed(1, sizeof *spool->workspace)};
    spool->waiting = spool->workspace->waiting;
}

void spool_free(struct spool *spool)
{
    for (size_t i = 0; i < spool->run_count; i++)
        free(spool->runs[i].requests);
    free(spool->runs);
    free(spool->workspace);
    if (spool->file >= 0)
        close(spool->file);
}

static void sort_by_digit(const uint64_t *keys, uint64_t *out, size_t count, unsigned shift)
{
    uint32_t starts[DIGIT_MASK + 1] = {0};
    for (size_t i = 0; i < count; i++)
        starts[keys[i] >> shift & DIGIT_MASK]++;
    for (uint32_t digit = 0, total = 0; digit <= DIGIT_MASK; digit++) {
        total += starts[digit];
        starts[digit] = total - starts[digit];
    }
    for (size_t i = 0; i < count; i++)
        out[starts[keys[i] >> shift & DIGIT_MASK]++] = keys[i];
}

/* A radix sort: it is stable, and costs the same however far slow requests are out of place. */
static const struct trace_request *sort(struct spool_workspace *space, size_t count)
{
    int64_t first_ms = INT64_MAX;
    int64_t last_ms = INT64_MIN;
    bool in_order = true;
    for (size_t i = 0; i < count; i++) {
        int64_t start_ms = space->waiting[i].start_ms;
        in_order &= start_ms >= last_ms;
        first_ms = MIN_OF(first_ms, start_ms);
        last_ms = MAX_OF(last_ms, start_ms);
    }
    if (in_order)
        return space->waiting;

    for (size_t i = 0; i < count; i++)
        space->keys[0][i] = (uint64_t)(space->waiting[i].start_ms - first_ms) << INDEX_BITS | i;
    unsigned pass = 0;
    for (; (last_ms - first_ms) >> (pass * DIGIT_BITS); pass++)
        sort_by_digit(space->keys[pass % 2], space->keys[(pass + 1) % 2], count,
                      INDEX_BITS + pass * DIGIT_BITS);
    for (size_t i = 0; i < count; i++)
        space->sorted[i] = space->waiting[space->keys[pass % 2][i] & ((1 << INDEX_BITS) - 1)];
    return space->sorted;
}

static const char *temporary_folder(void)
{
    /* Not /tmp, which is often memory. */
    const char *folder = getenv("TMPDIR");
    return folder && *folder ? folder : access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

static bool open_file(struct spool *spool)
{
    struct buffer path = {0};
    buffer_printf(&path, "%s/inkling-XXXXXX", temporary_folder());
    spool->file = mkostemp(path.data, O_CLOEXEC);
    if (spool->file >= 0)
        unlink(path.data);
    buffer_free(&path);
    return spool->file >= 0;
}

static bool append(struct spool *spool, struct span bytes)
{
    while (bytes.length) {
        ssize_t count = write(spool->file, bytes.data, bytes.length);
        if (count < 0 && errno != EINTR)
            return false;
        size_t written = count > 0 ? (size_t)count : 0;
        bytes = span_after(bytes, written);
        spool->file_bytes += written;
    }
    return true;
}

bool spool_flush(struct spool *spool, struct error *error)
{
    size_t count = spool->waiting_count;
    if (!count)
        return true;
    const struct trace_request *sorted = sort(spool->workspace, count);
    struct spool_run run = {.first_ms = sorted[0].start_ms,
                            .last_ms = sorted[count - 1].start_ms,
                            .rank = spool->run_count,
                            .count = count,
                            .offset = spool->file_bytes};
    struct span bytes = {(const char *)sorted, count * sizeof *sorted};
    if (spool->run_count < RUNS_IN_MEMORY) {
        run.requests = memcpy(alloc_resize(NULL, count, sizeof *sorted), sorted, bytes.length);
    } else if ((spool->file < 0 && !open_file(spool)) || !append(spool, bytes)) {
        const char *reason = strerror(errno);
        return FAIL(error, "cannot write a temporary file in %s: %s (TMPDIR names another folder)",
                    temporary_folder(), reason);
    }
    spool->runs = alloc_grow(spool->runs, &spool->run_capacity, spool->run_count + 1, sizeof run);
    spool->runs[spool->run_count++] = run;
    spool->waiting_count = 0;
    return true;
}

bool spool_end_log(struct spool *spool, const char *path, struct error *error)
{
    if (!spool_flush(spool, error))
        return false;
    int64_t first_ms = INT64_MAX;
    int64_t last_ms = INT64_MIN;
    for (size_t i = spool->log_first_run; i < spool->run_count; i++) {
        first_ms = MIN_OF(first_ms, spool->runs[i].first_ms);
        last_ms = MAX_OF(last_ms, spool->runs[i].last_ms);
    }
    for (; spool->log_first_run < spool->run_count; spool->log_first_run++) {
        struct spool_run *run = &spool->runs[spool->log_first_run];
        run->log_first_ms = first_ms;
        run->log_last_ms = last_ms;
        run->log_path = path;
    }
    return true;
}

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

/* The order in which the logs were named plays no part. */
static int compare_origins(const void *left, const void *right)
{
    const struct spool_run *a = left;
    const struct spool_run *b = right;
    int order = COMPARE(a->log_first_ms, b->log_first_ms);
    order = order ? order : COMPARE(a->log_last_ms, b->log_last_ms);
    order = order ? order : strcmp(a->log_path, b->log_path);
    return order ? order : COMPARE(a->rank, b->rank);
}

static int compare_starts(const void *left, const void *right)
{
    const struct spool_run *a = left;
    const struct spool_run *b = right;
    return a->first_ms != b->first_ms ? COMPARE(a->first_ms, b->first_ms)
                                      : COMPARE(a->rank, b->rank);
}

void spool_finish(struct spool *spool)
{
    free(spool->workspace);
    spool->workspace = NULL;
    spool->waiting = NULL;
    if (!spool->run_count)
        return;
    qsort(spool->runs, spool->run_count, sizeof *spool->runs, compare_origins);
    for (size_t i = 0; i < spool->run_count; i++)
        spool->runs[i].rank = i;
    qsort(spool->runs, spool->run_count, sizeof *spool->runs, compare_starts);
}

int spool_read(const struct spool *spool, const struct spool_run *run, size_t first, size_t count,
               struct trace_request *out)
{
    uint64_t offset = run->offset + first * sizeof *out;
    for (size_t done = 0, wanted = count * sizeof *out; done < wanted;) {
        ssize_t got = pread(spool->file, (char *)out + done, wanted - done, (off_t)(offset + done));
        if (got > 0)
            done += (size_t)got;
        else if (!got || errno != EINTR)
            return got ? errno : EIO;
    }
    return 0;
}
