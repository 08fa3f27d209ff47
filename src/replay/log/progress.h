/* A progress line on stderr, shown only on a terminal and only once work has taken a while. */
#ifndef INKLING_REPLAY_LOG_PROGRESS_H
#define INKLING_REPLAY_LOG_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

/* Zero it, and set the label. */
struct progress {
    const char *label;
    int64_t due_ms;
    bool shown;
};

/* Reads the clock, so call it every few thousand steps. A total of 0 is unknown. */
void progress_update(struct progress *progress, uint64_t done, uint64_t total);

/* Wipes the line. */
void progress_end(struct progress *progress);

#endif
