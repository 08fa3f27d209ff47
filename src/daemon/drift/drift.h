/* Follows one Squid as its configuration changes: holds back what would break a rule of the
 * operator's, tells the engine what Squid has loaded, and says what is wrong. It runs on the
 * engine's thread. */
#ifndef INKLING_DAEMON_DRIFT_DRIFT_H
#define INKLING_DAEMON_DRIFT_DRIFT_H

#include "daemon/drift/greeter.h"
#include "daemon/drift/watch.h"
#include "daemon/fetch/meter.h"
#include "engine/engine.h"

enum connection_state {
    CONNECTION_CONNECTED,
    CONNECTION_UNCHECKED,
    CONNECTION_OUTDATED,
    CONNECTION_RELOAD_DUE,
    CONNECTION_DISCONNECTED,
    CONNECTION_STOPPED,
    CONNECTION_TOTAL,
};

struct connection_info {
    const char *name; /* interface: add freely, never rename */
    const char *meaning;
    const char *fix; /* NULL if there is nothing to do, or if each misfit has its own */
};

extern const struct connection_info connection_table[CONNECTION_TOTAL];

/* What the rest of the daemon has seen of Squid. */
struct drift_signs {
    uint64_t reloads; /* changes when Squid may have started or reloaded */
    unsigned workers; /* at a guess, for when its files cannot be read */
    enum meter_contact contact;
};

/* Others may read the first group. */
struct drift {
    enum connection_state state;
    struct fit files;        /* as they are now */
    struct fit loaded;       /* as they were when Squid last read them */
    struct error unreadable; /* empty if the files can be read */
    unsigned stops;          /* for either */
    bool was_connected;      /* at some time since the daemon started */
    bool has_answered;       /* likewise */
    bool tunnels_https;      /* all of it, by the squid.conf that it has loaded */

    struct watch *watch;
    size_t index;
    struct engine *engine;
    struct greeter *greeter; /* NULL without ICAP */
    struct drift_signs signs;
    bool is_greeting;
    bool has_tightened;
    bool storage_is_due;
    unsigned readings;
    int64_t next_look_ms;
    int64_t next_storage_ms;
    uint64_t news; /* a hash of what there is to say */
    uint64_t said;
    int64_t say_ms;
};

/* Fills a zeroed one. The arguments must outlive it. */
void drift_open(struct drift *drift, struct watch *watch, size_t index, struct engine *engine,
                struct transfers *transfers);
void drift_close(struct drift *drift);

/* Call it before taking requests from the engine. It is cheap. */
void drift_look(struct drift *drift);

/* Call it at each turn of the loop. True if requests that are under way may break a new rule. */
bool drift_follow(struct drift *drift, struct drift_signs signs);

/* The settings have changed. */
void drift_reconfigure(struct drift *drift);

/* Whether something that worked since the daemon started no longer does. */
bool drift_is_unhealthy(const struct drift *drift);

/* What inkling leaves off, as a sentence; NULL if nothing. */
const char *drift_effect(const struct drift *drift);

#endif
