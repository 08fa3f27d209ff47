/* Teaches an engine's model from a log, with no prefetching and no effect on its totals. */
#ifndef INKLING_REPLAY_TRAINING_H
#define INKLING_REPLAY_TRAINING_H

#include "engine/engine.h"
#include "replay/log/trace.h"

/* Counts in `storable` the URLs that the log shows to be so. */
bool training_run(struct engine *engine, const struct trace *trace, uint64_t *storable,
                  struct error *error);

#endif
