/* W for the predictive policies (Yang and Zhang 2003): for each object, the summed confidence
 * of the n-gram rules that match the latest requests of the visits now open. */
#ifndef INKLING_REPLAY_SIM_NGRAM_WEIGHT_H
#define INKLING_REPLAY_SIM_NGRAM_WEIGHT_H

#include "replay/sim/proxy.h"

struct ngram_weights;

/* The proxy must outlive it. */
struct ngram_weights *ngram_weights_new(struct proxy *proxy);
void ngram_weights_free(struct ngram_weights *ngram_weights);

/* Learns from a request that has been served, and sets the weights that it changes. */
void ngram_weights_note(struct ngram_weights *ngram_weights, uint32_t client,
                        const struct reply_event *reply);

#endif
