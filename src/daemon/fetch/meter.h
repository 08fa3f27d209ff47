/* Reads the upstream load once a second, from Squid's counters or from link.interface, and takes
 * the daemon's own fetches out of it. */
#ifndef INKLING_DAEMON_FETCH_METER_H
#define INKLING_DAEMON_FETCH_METER_H

#include "daemon/fetch/fetcher.h"

struct meter;

typedef void meter_measured(void *context, const struct load_event *load);

/* The loop, the transfers, the fetcher and the settings must outlive the meter. */
struct meter *meter_new(struct event_base *base, struct transfers *transfers,
                        const struct fetcher *fetcher, const struct settings *settings,
                        meter_measured *measured, void *context);
void meter_free(struct meter *meter);

#endif
