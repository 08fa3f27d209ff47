#include "config.h"

#include "daemon/daemon.h"

#include "base/alloc.h"
#include "base/log.h"
#include "daemon/admin.h"

#include <event2/event.h>
#include <signal.h>

static void on_stop(evutil_socket_t signal_number, short what, void *base)
{
    (void)signal_number;
    (void)what;
    event_base_loopbreak(base);
}

static bool serve(struct event_base *base, const struct settings *settings, struct error *error)
{
    struct core *core = core_new(base, settings, error);
    struct admin *admin = core ? admin_new(base, core, error) : NULL;
    bool started = admin != NULL;
    if (started) {
        log_info("version %s is ready%s; status at http://%s/status", PACKAGE_VERSION,
                 settings->fetch_dry_run ? " for a dry run" : "",
                 endpoint_format(&settings->admin_listen).text);
        event_base_dispatch(base);
        log_info("stopping");
    }
    admin_free(admin);
    core_free(core);
    return started;
}

bool daemon_run(const struct settings *settings, struct error *error)
{
    signal(SIGPIPE, SIG_IGN);
    struct event_base *base = event_base_new();
    if (!base)
        return FAIL(error, "cannot make an event loop");
    curl_global_init(CURL_GLOBAL_NOTHING);
    struct event *signals[] = {
        evsignal_new(base, SIGTERM, on_stop, base),
        evsignal_new(base, SIGINT, on_stop, base),
    };
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        event_add(signals[i], NULL);

    bool started = serve(base, settings, error);

    for (size_t i = 0; i < COUNT_OF(signals); i++)
        event_free(signals[i]);
    curl_global_cleanup();
    event_base_free(base);
    return started;
}
