/* Origins' /.well-known/traffic-advice: fetched through Squid when first needed, remembered, and
 * renewed in the background. */
#ifndef INKLING_DAEMON_FETCH_TRAFFIC_ADVICE_H
#define INKLING_DAEMON_FETCH_TRAFFIC_ADVICE_H

#include "config/settings.h"
#include "daemon/fetch/transfers.h"
#include "engine/manual.h"

struct traffic_advice;

/* Called from the loop when a consent that was pending may no longer be. */
typedef void traffic_advice_arrived(void *context, uint64_t upstream_bytes, bool budgeted);

/* The transfers and the settings must outlive it. */
struct traffic_advice *traffic_advice_new(struct transfers *transfers,
                                          const struct settings *settings, uint64_t seed,
                                          traffic_advice_arrived *arrived, void *context);
void traffic_advice_free(struct traffic_advice *advice);

/* Whether its origin lets the URL in `text` be prefetched. If unknown, starts to find out, and
 * `budgeted` comes back with the cost of that. */
enum consent traffic_advice_consult(struct traffic_advice *advice, struct span text, bool budgeted);

const struct counters *traffic_advice_counters(const struct traffic_advice *advice);

#endif
