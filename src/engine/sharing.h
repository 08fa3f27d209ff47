/* How a daemon shares what its engines learn: a tally gives out batches of that, and the batches of
 * other daemons are merged. */
#ifndef INKLING_ENGINE_SHARING_H
#define INKLING_ENGINE_SHARING_H

#include "engine/engine.h"
#include "engine/share/tally.h"

/* Begins a tally of what the engine's model learns. Free it with tally_free(), before the engine.
 * `sender` must never have been used. */
struct tally *engine_begin_tally(struct engine *engine, uint64_t sender, batch_sink *sink,
                                 void *context);

/* Counts a batch into the model, whole or not at all. Returns the counter of the outcome:
 * COUNT_FLEET_MERGED, _KNOWN, _NEWER or _MALFORMED. */
enum counter engine_merge(struct engine *engine, const struct tally *tally, struct span batch);

#endif
