/* Counts another daemon's batch into the model. The batch is not trusted: it is taken whole or
 * not at all, within model.memory, and never against what this daemon has seen for itself. */
#ifndef INKLING_ENGINE_SHARE_MERGE_H
#define INKLING_ENGINE_SHARE_MERGE_H

#include "engine/share/aliases.h"

/* Returns the counter of the outcome: COUNT_FLEET_MERGED, _KNOWN, _NEWER or _MALFORMED. */
enum counter merge_batch(struct model *model, const struct aliases *aliases, struct span batch);

#endif
