/* What the model has learned from its own clients since the last batch, and the choice of what
 * other daemons may know of it. What they sent never passes through here. */
#ifndef INKLING_ENGINE_SHARE_TALLY_H
#define INKLING_ENGINE_SHARE_TALLY_H

#include "engine/model/model.h"

/* Takes over a finished batch. It must not change the model. */
typedef void batch_sink(void *context, struct buffer batch);

/* Attaches itself to the model, which must outlive it. `sender` must never have been used. */
struct tally *tally_new(struct model *model, uint64_t sender, batch_sink *sink, void *context);
void tally_free(struct tally *tally);

/* Ends the batch, unless there is nothing in it. A full one ends by itself. */
void tally_cut(struct tally *tally);

#endif
