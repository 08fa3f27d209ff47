/* Reads one log file into batches of requests, and counts the lines that are left out. */
#ifndef INKLING_REPLAY_LOG_READER_H
#define INKLING_REPLAY_LOG_READER_H

#include "replay/log/batch.h"
#include "replay/log/names.h"
#include "replay/log/private_origins.h"
#include "replay/log/source.h"
#include "replay/log/tunnel_hosts.h"
#include "squid/storage.h"
#include "wire/log/logformat.h"

/* What the readers of all files add up. */
struct tally {
    uint64_t lines;
    unsigned formats; /* a mask of (1 << log_format) */
    int64_t first_ms; /* of all lines that were understood; they start at INT64_MAX and INT64_MIN */
    int64_t last_ms;
    bool has_milliseconds;
    struct omitted omitted[OMISSION_COUNT];
    struct private_origins private_origins; /* only for PURPOSE_FORECAST */
};

/* What they share. */
struct log_reading {
    struct logformat *custom;
    enum trace_purpose purpose;
    const struct storage *storage;     /* may be NULL */
    struct names *texts;               /* of request headers */
    struct tunnel_hosts *tunnel_hosts; /* filled only for PURPOSE_FORECAST */
    struct tally tally;
};

struct log_reader;

/* All that is passed must outlive the reader, and `name` the tally. Errors do not name the file. */
struct log_reader *log_reader_open(struct source *source, const char *name,
                                   struct log_reading *reading);
void log_reader_close(struct log_reader *reader);

/* Refills the batch, perhaps with no entry. Call it until log_reader_is_done(). */
bool log_reader_next(struct log_reader *reader, struct batch *batch, struct error *error);
bool log_reader_is_done(const struct log_reader *reader);

/* After a failure: whether it was that no line is in a known format. */
bool log_reader_found_no_log(const struct log_reader *reader);

#endif
