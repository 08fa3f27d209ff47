#include "daemon/intake/intake.h"

#include "base/alloc.h"
#include "base/log.h"
#include "base/thread.h"
#include "daemon/intake/feed_server.h"
#include "daemon/intake/icap_server.h"

#include <errno.h>
#include <event2/event.h>
#include <event2/event_struct.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    DRAIN_STEP_US = 10000,
    DRAIN_STEPS = 300,
    OTHER_DESCRIPTORS = 4096 /* for the feed, the fetcher and the rest of the daemon */
};

/* While the thread runs, others touch only `counters`, `detour.wanted` and `stop_descriptor`. */
struct intake {
    struct counters counters;
    struct detour detour;
    struct event_base *base;
    struct icap_server *icap;
    struct feed_server *feed;
    struct event stop;
    int stop_descriptor;
    pthread_t thread;
    int drain_steps;
    bool running;
};

/* The usual soft limit, 1024, is far below icap.max_connections. */
static void raise_descriptor_limit(rlim_t wanted)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur >= wanted)
        return;
    limit.rlim_cur = MIN_OF(wanted, limit.rlim_max);
    setrlimit(RLIMIT_NOFILE, &limit);
}

/* Messages under way get a few seconds to end: cutting an echo short would break a download. */
static void on_stop(evutil_socket_t descriptor, short what, void *context)
{
    (void)descriptor;
    (void)what;
    struct intake *intake = context;
    if (icap_server_drain(intake->icap) || ++intake->drain_steps > DRAIN_STEPS) {
        event_base_loopbreak(intake->base);
        return;
    }
    evtimer_assign(&intake->stop, intake->base, on_stop, intake);
    evtimer_add(&intake->stop, (&(struct timeval){0, DRAIN_STEP_US}));
}

static bool open_loop(struct intake *intake, struct error *error)
{
    struct event_config *config = event_config_new();
    if (config) {
        event_config_set_flag(config, EVENT_BASE_FLAG_NOLOCK);
        intake->base = event_base_new_with_config(config);
        event_config_free(config);
    }
    if (intake->base)
        intake->stop_descriptor = eventfd(0, EFD_CLOEXEC);
    if (intake->stop_descriptor >= 0) {
        event_assign(&intake->stop, intake->base, intake->stop_descriptor, EV_READ, on_stop,
                     intake);
        if (event_add(&intake->stop, NULL) == 0)
            return true;
    }
    return FAIL(error, "cannot create an event loop: %s", strerror(errno));
}

static void *run(void *base)
{
    if (event_base_dispatch(base) < 0) {
        /* Open ports that nobody serves would make Squid wait; closed ones it bypasses. */
        log_error("the ICAP server's event loop failed");
        abort();
    }
    return NULL;
}

static bool start_thread(struct intake *intake, struct error *error)
{
    int failure = thread_start(&intake->thread, run, intake->base);
    if (failure)
        return FAIL(error, "cannot start a thread: %s", strerror(failure));
    pthread_setname_np(intake->thread, "inkling-intake");
    intake->running = true;
    return true;
}

struct intake *intake_new(const struct settings *settings, struct event_queue *queue,
                          struct under_way *board, struct watch *watch, struct error *error)
{
    raise_descriptor_limit((rlim_t)settings->icap_max_connections + OTHER_DESCRIPTORS);
    struct intake *intake = alloc_zeroed(1, sizeof *intake);
    intake->stop_descriptor = -1;
    if (open_loop(intake, error))
        intake->icap = icap_server_new(intake->base, settings, queue, board, watch, &intake->detour,
                                       &intake->counters, error);
    if (intake->icap)
        intake->feed = feed_server_new(intake->base, settings, queue, watch, &intake->detour,
                                       &intake->counters, error);
    if (intake->feed && start_thread(intake, error))
        return intake;
    intake_free(intake);
    return NULL;
}

void intake_free(struct intake *intake)
{
    if (!intake)
        return;
    if (intake->running) {
        eventfd_write(intake->stop_descriptor, 1);
        pthread_join(intake->thread, NULL);
    }
    feed_server_free(intake->feed);
    icap_server_free(intake->icap);
    if (intake->stop_descriptor >= 0) {
        event_del(&intake->stop);
        close(intake->stop_descriptor);
    }
    if (intake->base)
        event_base_free(intake->base);
    free(intake);
}

void intake_spare_icap(struct intake *intake, bool spares)
{
    intake->detour.wanted = spares;
}

const struct counters *intake_counters(const struct intake *intake)
{
    return &intake->counters;
}
