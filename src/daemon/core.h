/* The engine's side of the daemon: feeds queued events and the clock to each Squid's
 * engine. It all runs on one event loop, which the admin server shares, so nothing here
 * needs a lock. */
#ifndef INKLING_DAEMON_CORE_H
#define INKLING_DAEMON_CORE_H

#include "base/containers/table.h"
#include "daemon/fleet/fleet.h"
#include "daemon/hint.h"
#include "daemon/intake/intake.h"
#include "daemon/jobs/jobs.h"
#include "daemon/per_squid.h"
#include "daemon/saver.h"
#include "engine/engine.h"

struct core {
    const struct settings *settings;
    struct engine *engine; /* the first */
    struct event_queue *queue;
    struct intake *intake;
    struct transfers *transfers;
    struct under_way *under_way;
    struct readers *readers;
    struct watch *watch;
    struct per_squid *squids; /* one for each Squid */
    size_t squid_count;
    struct table by_name; /* of the Squids, in a farm */
    struct fleet *fleet;  /* NULL if it is off */
    struct jobs *jobs;
    struct saver saver;
    struct hint hint;
    struct counters counters; /* the daemon's own */
    unsigned turns_behind;
    size_t slices; /* of upkeep, which the Squids' engines do in turn */
    struct event *wake;
    struct event *timer;
    int64_t started_ms;
    int64_t unix_offset_ms; /* as last seen; 0 at first */
    uint64_t restart_sign;  /* changes when Squid may have restarted */
    bool spares_icap;
};

/* Starts listening to Squid. The loop and the settings must outlive the core. NULL on failure. */
struct core *core_new(struct event_base *base, const struct settings *settings,
                      struct error *error);

/* Follows a change of the settings in place. */
void core_reconfigure(struct core *core);

/* Stops listening, learns from the events still queued, and saves. False if the save failed. */
bool core_stop(struct core *core, struct error *error);
void core_free(struct core *core);

/* The state of the Squid with this name, or NULL. Without a farm, any name will do. */
struct per_squid *core_squid(const struct core *core, struct span name);

/* Of the first Squid at which something holds prefetching back, else of the busiest. */
enum prefetch_state core_state(const struct core *core);

/* Adds up the counters of all parts. Percentages and forecasts are means over the Squids. */
void core_count(struct core *core, struct counters *total);

#endif
