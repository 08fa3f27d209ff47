/* W for the predictive policies (Yang and Zhang 2003): for each object, the summed confidence
 * of the n-gram rules that match the latest requests of the visits now open. */
#ifndef INKLING_REPLAY_FORESIGHT_H
#define INKLING_REPLAY_FORESIGHT_H

#include "replay/proxy.h"

struct foresight;

/* The proxy must outlive it. */
struct foresight *foresight_new(struct proxy *proxy);
void foresight_free(struct foresight *foresight);

/* Learns from a request that has been served, and sets the weights that it changes. */
void foresight_note(struct foresight *foresight, uint32_t client, const struct reply_event *reply);

#endif
