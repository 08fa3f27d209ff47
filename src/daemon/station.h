/* All that the daemon keeps for one Squid: its engine, and the fetcher and meter that serve it. */
#ifndef INKLING_DAEMON_STATION_H
#define INKLING_DAEMON_STATION_H

#include "daemon/advice.h"
#include "daemon/meter.h"
#include "daemon/warming.h"

enum {
    STATION_RECENT_LOADS = 120
};

struct station {
    struct engine *engine;
    const struct settings *settings; /* the engine's */
    struct fetcher *fetcher;
    struct advice *advice;
    struct warming *warming;
    struct meter *meter;
    uint64_t recent_loads[STATION_RECENT_LOADS][2]; /* users' and ours, in a ring */
    size_t load_count;
    bool stopping;
};

/* Fills a zeroed station, which must not move. The other arguments must outlive it. */
void station_open(struct station *station, struct event_base *base, struct transfers *transfers,
                  struct engine *engine, uint64_t seed);
void station_close(struct station *station);

void station_send_asks(struct station *station);

/* Adds its counters to `total`. */
void station_count(struct station *station, struct counters *total);

#endif
