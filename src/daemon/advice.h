/* Origins' /.well-known/traffic-advice: fetched through Squid when first needed, and remembered. */
#ifndef INKLING_DAEMON_ADVICE_H
#define INKLING_DAEMON_ADVICE_H

#include "base/settings.h"
#include "daemon/transfers.h"
#include "engine/wish.h"

struct advice;

/* Called from the loop when a consent that was pending may no longer be. */
typedef void advice_arrived(void *context);

/* The transfers and the settings must outlive it. */
struct advice *advice_new(struct transfers *transfers, const struct settings *settings,
                          uint64_t seed, advice_arrived *arrived, void *context);
void advice_free(struct advice *advice);

/* Whether its origin lets the URL in `text` be prefetched. If unknown, starts to find out. */
enum consent advice_consult(struct advice *advice, struct span text);

const struct counters *advice_counters(const struct advice *advice);

#endif
