/* Plays a finished spool in order of start. This is the cursor of trace.h. */
#ifndef INKLING_REPLAY_LOG_MERGE_H
#define INKLING_REPLAY_LOG_MERGE_H

#include "replay/log/spool.h"

/* The spool must outlive the cursor. */
struct trace_cursor *merge_start(const struct spool *spool);

void trace_cursor_free(struct trace_cursor *cursor);

/* The next request, valid until the next call; NULL at the end. Ties keep the files' order. */
const struct trace_request *trace_next(struct trace_cursor *cursor);

/* False if the cursor ended early because the temporary file could not be read. */
bool trace_cursor_check(const struct trace_cursor *cursor, struct error *error);

#endif
