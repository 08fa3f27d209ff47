#include "config.h"

#include "daemon/daemon.h"

#include "base/alloc.h"
#include "base/log.h"
#include "base/system/hosts.h"
#include "config/farm.h"
#include "daemon/admin/admin.h"
#include "daemon/supervisor.h"

#include <event2/event.h>
#include <signal.h>

struct daemon {
    settings_source *source;
    const void *source_context;
    struct settings *settings;
    struct event_base *base;
    struct core *core;
};

static void reload(struct daemon *daemon)
{
    struct settings fresh;
    struct error error;
    settings_init(&fresh);
    bool valid = daemon->source(daemon->source_context, &fresh, &error);
    counter_add(&daemon->core->counters, valid ? COUNT_RELOADS : COUNT_RELOAD_FAILURES, 1);
    if (valid) {
        struct buffer ignored = {0};
        watch_lock(daemon->core->watch);
        settings_reload(daemon->settings, &fresh, &ignored);
        watch_forget(daemon->core->watch);
        watch_unlock(daemon->core->watch);
        core_reconfigure(daemon->core);
        if (ignored.length)
            log_warning("these change only at a restart: %s", ignored.data);
        log_info("the settings were reloaded");
        buffer_free(&ignored);
    } else {
        log_error("%s; the old settings stay", error.text);
    }
    settings_free(&fresh);
}

static void on_signal(evutil_socket_t number, short what, void *context)
{
    (void)what;
    struct daemon *daemon = context;
    if (number == SIGHUP)
        reload(daemon);
    else
        event_base_loopbreak(daemon->base);
}

/* So that a first request does not fail merely because DNS has yet to answer. */
static void await_servers(const struct settings *settings)
{
    struct buffer names = {0};
    buffer_printf(&names, "%s", settings->fleet_redis.name);
    for (size_t i = 0; i < farm_size(settings); i++)
        buffer_printf(&names, " %s", farm_view(settings, i).squid_proxy.name);
    hosts_await(buffer_span(&names));
    buffer_free(&names);
}

static bool serve(struct daemon *daemon, struct error *error)
{
    const struct settings *settings = daemon->settings;
#ifndef WITH_LIBLINEAR
    if (settings->tier_layout != LAYOUT_OFF)
        log_info("this inkling was built without LIBLINEAR, so a fixed rule picks what stays in "
                 "the long-term tier");
#endif
    await_servers(settings);
    daemon->core = core_new(daemon->base, settings, error);
    struct admin *admin = daemon->core ? admin_new(daemon->base, daemon->core, error) : NULL;
    bool well = admin != NULL;
    if (well) {
        log_info("version %s is ready%s; the dashboard is at http://%s/", PACKAGE_VERSION,
                 settings->fetch_dry_run ? " for a dry run" : "",
                 endpoint_format(&settings->admin_listen).text);
        struct supervisor *supervisor = supervisor_new(daemon->base, daemon->core);
        event_base_dispatch(daemon->base);
        supervisor_free(supervisor);
        log_info("stopping");
        admin_free(admin);
        well = core_stop(daemon->core, error);
    }
    core_free(daemon->core);
    return well;
}

static bool run_loop(struct daemon *daemon, struct error *error)
{
    static const int numbers[] = {SIGTERM, SIGINT, SIGHUP};
    struct event *signals[COUNT_OF(numbers)];
    daemon->base = event_base_new();
    if (!daemon->base)
        return FAIL(error, "cannot make an event loop");
    curl_global_init(CURL_GLOBAL_NOTHING);
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        signals[i] = evsignal_new(daemon->base, numbers[i], on_signal, daemon);
        event_add(signals[i], NULL);
    }

    hosts_start();
    bool well = serve(daemon, error);
    hosts_stop();

    for (size_t i = 0; i < COUNT_OF(signals); i++)
        event_free(signals[i]);
    curl_global_cleanup();
    event_base_free(daemon->base);
    return well;
}

bool daemon_run(struct settings *settings, settings_source *source, const void *context,
                struct error *error)
{
    /* A closed peer and a file size limit are errors to report, not reasons to die. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    struct daemon daemon = {.settings = settings, .source = source, .source_context = context};
    return run_loop(&daemon, error);
}
