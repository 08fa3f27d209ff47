/* Requests, held as sorted runs for merge.h to play in order. The first few runs stay in memory,
 * and the rest go to an unlinked file in $TMPDIR. */
#ifndef INKLING_REPLAY_LOG_SPOOL_H
#define INKLING_REPLAY_LOG_SPOOL_H

#include "base/error.h"
#include "replay/log/record.h"

enum {
    RUN_REQUESTS = 4096, /* few enough to be sorted within the processor's cache */
    RUNS_IN_MEMORY = 32,
};

struct spool_run {
    int64_t first_ms;
    int64_t last_ms;
    size_t rank; /* between runs, the lower rank wins a tie */
    size_t count;
    struct trace_request *requests; /* NULL if they are in the file */
    uint64_t offset;
    /* Of the log that it came from. */
    int64_t log_first_ms;
    int64_t log_last_ms;
    const char *log_path;
};

struct spool {
    struct spool_run *runs; /* by first_ms, once finished */
    size_t run_count;
    size_t run_capacity;
    size_t log_first_run;
    int file;
    uint64_t file_bytes;
    struct spool_workspace *workspace;
    struct trace_request *waiting; /* the run that is being filled */
    size_t waiting_count;
};

void spool_init(struct spool *spool);
void spool_free(struct spool *spool);

/* Makes a run of the waiting requests. */
bool spool_flush(struct spool *spool, struct error *error);

/* Room for one more request, which the caller fills. NULL on failure. */
static inline struct trace_request *spool_add(struct spool *spool, struct error *error)
{
    if (spool->waiting_count == RUN_REQUESTS && !spool_flush(spool, error))
        return NULL;
    return &spool->waiting[spool->waiting_count++];
}

/* Call after each log, and then spool_finish() after all. The path must outlive the spool. */
bool spool_end_log(struct spool *spool, const char *path, struct error *error);
void spool_finish(struct spool *spool);

/* Reads part of a run that is in the file. Returns 0 or an errno. */
int spool_read(const struct spool *spool, const struct spool_run *run, size_t first, size_t count,
               struct trace_request *out);

#endif
