/* Each Squid's files, and whether its snippet still fits them. A file changes before Squid can load
 * it, so whoever looks here first never acts on rules that Squid has replaced.
 *
 * Both the engine's thread and the intake's look, and the one that finds a change reads the files.
 * So an answer to Squid never waits for the engine's turn. */
#ifndef INKLING_DAEMON_DRIFT_WATCH_H
#define INKLING_DAEMON_DRIFT_WATCH_H

#include "squid/fit/fit.h"

struct watch;

struct watched {
    struct squid_conf conf;
    struct fit fit;
    struct error error;          /* why the files cannot be read; empty if they can */
    bool was_connected;          /* now or at an earlier reading */
    unsigned readings;           /* so far */
    int64_t confirm_ms;          /* when to read once more; 0 if that is done */
    unsigned stops_until_reload; /* for the engine's thread to set: see fit.stops */
};

/* The settings must outlive it. */
struct watch *watch_new(const struct settings *settings);
void watch_free(struct watch *watch);

/* Hold the lock while the settings change, and for as long as you use what watch_look() gives. */
void watch_lock(struct watch *watch);
void watch_unlock(struct watch *watch);

/* Reads the files of the Squid at this index of the farm again, if they have changed. */
struct watched *watch_look(struct watch *watch, size_t index);

/* Has the next look read them in any case. */
void watch_forget(struct watch *watch);

/* Whether the Squid of this name may send users' messages to our services. These two take the lock
 * themselves. */
bool watch_admits(struct watch *watch, struct span name);

/* Whether an ICAP service must tell Squid to ignore it, for the sake of a snippet that has no other
 * switch. OPTIONS does not say which Squid asks, so one decides for all. */
bool watch_bars(struct watch *watch, bool is_reqmod, bool may_yield);

#endif
