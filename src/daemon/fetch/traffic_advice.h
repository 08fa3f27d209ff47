/* Origins' /.well-known/traffic-advice: fetched through Squid when first needed, remembered, and
 * renewed in the background. */
#ifndef INKLING_DAEMON_FETCH_TRAFFIC_ADVICE_H
#define INKLING_DAEMON_FETCH_TRAFFIC_ADVICE_H

#include "config/settings.h"
#include "daemon/fetch/transfers.h"
#include "engine/ask.h"
#include "engine/manual.h"

struct traffic_advice;

/* The transfers and the settings must outlive it. */
struct traffic_advice *traffic_advice_new(struct transfers *transfers,
                                          const struct settings *settings, uint64_t seed,
                                          ask_answered *arrived, void *context);
void traffic_advice_free(struct traffic_advice *advice);

/* A consent_source: whether its origin lets the URL in `text` be prefetched. */
enum consent traffic_advice_consult(struct traffic_advice *advice, struct span text, bool *is_due);

/* Carries out an ASK_ADVICE. The answer comes later, from the loop. */
void traffic_advice_start(struct traffic_advice *advice, const struct ask *ask);

const struct counters *traffic_advice_counters(const struct traffic_advice *advice);

#endif
