/* What the model has learned from its own clients since the last batch. What other daemons sent
 * never passes through here. */
#ifndef INKLING_ENGINE_SHARE_TALLY_H
#define INKLING_ENGINE_SHARE_TALLY_H

#include "base/buffer.h"

struct aliases;
struct model;

/* Takes over a finished batch. It must not change the model. */
typedef void batch_sink(void *context, struct buffer batch);

/* Attaches itself to the model, which must outlive it. `sender` must never have been used. */
struct tally *tally_new(struct model *model, uint64_t sender, batch_sink *sink, void *context);
void tally_free(struct tally *tally);

/* Makes batches of what there is, if anything. A full tally does so by itself. */
void tally_cut(struct tally *tally);

/* Whether a cut now would leave out a new URL, because no reply has shown that it is public. */
bool tally_awaits_replies(const struct tally *tally);

const struct aliases *tally_aliases(const struct tally *tally);

#endif
