/* The engine's side of the daemon: feeds it queued events and the clock, and hands its asks to
 * the fetcher. It all runs on one event loop, which the admin server shares, so nothing here
 * needs a lock. */
#ifndef INKLING_DAEMON_CORE_H
#define INKLING_DAEMON_CORE_H

#include "daemon/advice.h"
#include "daemon/fetcher.h"
#include "daemon/hint.h"
#include "daemon/intake.h"
#include "daemon/meter.h"
#include "daemon/saver.h"
#include "daemon/strain.h"
#include "daemon/warming.h"
#include "engine/engine.h"

enum {
    CORE_RECENT_LOADS = 120
};

struct core {
    const struct settings *settings;
    struct engine *engine;
    struct event_queue *queue;
    struct intake *intake;
    struct transfers *transfers;
    struct fetcher *fetcher;
    struct advice *advice;
    struct warming *warming;
    struct meter *meter;
    struct saver saver;
    struct hint hint;
    uint64_t recent_loads[CORE_RECENT_LOADS][2]; /* users' and ours, in a ring */
    size_t load_count;
    struct counters counters; /* the daemon's own */
    unsigned turns_behind;
    struct strain strain;
    struct event *wake;
    struct event *timer;
    int64_t started_ms;
    int64_t unix_offset_ms; /* as last seen; 0 at first */
    uint64_t restart_sign;  /* changes when Squid may have restarted */
    bool stopping;
};

/* Starts listening to Squid. The loop and the settings must outlive the core. NULL on failure. */
struct core *core_new(struct event_base *base, const struct settings *settings,
                      struct error *error);

/* Stops listening, learns from the events still queued, and saves. False if the save failed. */
bool core_stop(struct core *core, struct error *error);
void core_free(struct core *core);

/* Adds up the counters of all parts. */
void core_count(struct core *core, struct counters *total);

#endif
