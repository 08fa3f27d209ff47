/* Spreads the requests of each second evenly over it, for a log that has only whole seconds. Left
 * on one instant, they would give no prefetch the time to be of use. */
#ifndef INKLING_REPLAY_SPREADER_H
#define INKLING_REPLAY_SPREADER_H

#include "replay/log/merge.h"

struct spreader;

/* The cursor must outlive it. */
struct spreader *spreader_new(struct trace_cursor *cursor);
void spreader_free(struct spreader *spreader);

/* As trace_next(). */
const struct trace_request *spreader_next(struct spreader *spreader);

#endif
