/* All that the daemon keeps for one Squid: its engine, and the fetcher and meter that serve it. */
#ifndef INKLING_DAEMON_PER_SQUID_H
#define INKLING_DAEMON_PER_SQUID_H

#include "daemon/drift/drift.h"
#include "daemon/fetch/manual_batches.h"
#include "daemon/fetch/meter.h"
#include "daemon/fetch/traffic_advice.h"
#include "daemon/read/readers.h"

enum {
    PER_SQUID_RECENT_LOADS = 120
};

struct per_squid {
    struct engine *engine;
    const struct settings *settings; /* the engine's */
    struct fetcher *fetcher;
    struct traffic_advice *advice;
    struct manual_batches *manual;
    struct meter *meter;
    struct drift drift;      /* the caller opens it */
    struct readers *readers; /* which all Squids share; free them first */
    struct read_owner reads;
    uint64_t recent_loads[PER_SQUID_RECENT_LOADS][2]; /* users' and ours, in a ring */
    size_t load_count;
    bool stopping;
};

/* Fills one that is zeroed but for `readers`, and that must not move. The other arguments must
 * outlive it. */
void per_squid_open(struct per_squid *squid, struct event_base *base, struct transfers *transfers,
                    struct engine *engine, uint64_t seed);
void per_squid_close(struct per_squid *squid);

/* `signs` need no contact. */
void per_squid_follow(struct per_squid *squid, struct drift_signs signs);

void per_squid_send_asks(struct per_squid *squid);

/* Adds its counters to `total`. */
void per_squid_count(struct per_squid *squid, struct counters *total);

#endif
