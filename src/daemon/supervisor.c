#include "config.h"

#include "daemon/supervisor.h"

#include "base/alloc.h"
#include "base/log.h"

#include <event2/event.h>
#include <stdlib.h>

#ifdef WITH_SYSTEMD
#include <systemd/sd-daemon.h>

enum {
    LONGEST_BEAT_US = 5 * 1000 * 1000
};

struct supervisor {
    struct core *core;
    struct event *timer;
};

static void beat(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    const struct supervisor *supervisor = context;
    sd_notifyf(0, "WATCHDOG=1\nSTATUS=%s", state_table[core_state(supervisor->core)].reason);
}

struct supervisor *supervisor_new(struct event_base *base, struct core *core)
{
    struct supervisor *supervisor = alloc_zeroed(1, sizeof *supervisor);
    supervisor->core = core;
    supervisor->timer = event_new(base, -1, EV_PERSIST, beat, supervisor);
    uint64_t limit_us;
    int64_t beat_us = sd_watchdog_enabled(0, &limit_us) > 0
                          ? (int64_t)MIN_OF(limit_us / 3, LONGEST_BEAT_US)
                          : LONGEST_BEAT_US;
    if (sd_notify(0, "READY=1") > 0)
        event_add(supervisor->timer, &(struct timeval){beat_us / 1000000, beat_us % 1000000});
    return supervisor;
}

void supervisor_free(struct supervisor *supervisor)
{
    sd_notify(0, "STOPPING=1");
    event_free(supervisor->timer);
    free(supervisor);
}

#else

struct supervisor *supervisor_new(struct event_base *base, struct core *core)
{
    (void)base;
    (void)core;
    if (getenv("NOTIFY_SOCKET"))
        log_error("systemd waits to be notified, but this inkling was built without libsystemd. "
                  "Give its unit Type=exec and no WatchdogSec");
    return NULL;
}

void supervisor_free(struct supervisor *supervisor)
{
    (void)supervisor;
}

#endif
