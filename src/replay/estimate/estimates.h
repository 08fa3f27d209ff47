/* Gains that the simulation cannot show, since a log has no package indexes, no playlists and no
 * offsets of ranges. They are read from the log's own hits and misses, in one pass. */
#ifndef INKLING_REPLAY_ESTIMATE_ESTIMATES_H
#define INKLING_REPLAY_ESTIMATE_ESTIMATES_H

#include "replay/estimate/amounts.h"
#include "replay/log/trace.h"

/* The estimates need freeing after a failure too. */
bool estimates_make(struct estimates *estimates, const struct trace *trace, struct error *error);
void estimates_free(struct estimates *estimates);

#endif
