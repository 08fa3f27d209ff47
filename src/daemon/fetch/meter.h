/* Reads the upstream load once a second, from Squid's counters or from link.interface, and takes
 * the daemon's own fetches out of it. The counters also give Squid's processor time. */
#ifndef INKLING_DAEMON_FETCH_METER_H
#define INKLING_DAEMON_FETCH_METER_H

#include "daemon/fetch/fetcher.h"

struct meter;

struct meter_sink {
    void (*load)(void *context, const struct load_event *load);
    void (*processor)(void *context, const struct processor_event *event);
    void *context;
};

/* The loop, the transfers, the fetcher and the settings must outlive the meter. */
struct meter *meter_new(struct event_base *base, struct transfers *transfers,
                        const struct fetcher *fetcher, const struct settings *settings,
                        struct meter_sink sink);
void meter_free(struct meter *meter);

enum meter_contact {
    CONTACT_UNKNOWN,
    CONTACT_ANSWERS,
    CONTACT_SILENT, /* for longer than a restart takes */
};

/* With Squid's prefetch port. */
enum meter_contact meter_contact(const struct meter *meter);

#endif
