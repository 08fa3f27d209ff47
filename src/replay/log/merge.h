/* Plays a finished spool in order of start. This is the cursor of trace.h. */
#ifndef INKLING_REPLAY_LOG_MERGE_H
#define INKLING_REPLAY_LOG_MERGE_H

#include "replay/log/spool.h"

/* The spool must outlive the cursor. */
struct trace_cursor *merge_start(const struct spool *spool);

#endif
