/* Reads one log file into batches of requests, and counts the lines that are left out. */
#ifndef INKLING_REPLAY_LOG_READER_H
#define INKLING_REPLAY_LOG_READER_H

#include "replay/log/batch.h"
#include "wire/log/logformat.h"

/* What the readers of all files add up. */
struct tally {
    uint64_t lines;
    unsigned formats; /* a mask of (1 << log_format) */
    struct omitted omitted[OMISSION_COUNT];
};

struct log_reader;

/* All that is passed must outlive the reader. NULL on failure. Errors do not name the file. */
struct log_reader *log_reader_open(const char *path, const struct logformat *custom,
                                   bool for_training, struct tally *tally, struct error *error);
void log_reader_close(struct log_reader *reader);

/* Refills the batch, perhaps with no entry. Call it until log_reader_is_done(). */
bool log_reader_next(struct log_reader *reader, struct batch *batch, struct error *error);
bool log_reader_is_done(const struct log_reader *reader);

/* How many bytes of the file have been read. */
uint64_t log_reader_position(const struct log_reader *reader);

/* What messages call a path. */
const char *log_name(const char *path);

#endif
