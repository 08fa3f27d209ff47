#include "base/alloc.h"
#include "base/log.h"
#include "base/socket_address.h"
#include "base/text_file.h"
#include "config/farm.h"
#include "squid/connect/inside.h"
#include "squid/connect/marks.h"
#include "squid/connect/processes.h"
#include "squid/survey/ports.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    MOST_TRIES = 1000
};

enum own_port {
    OWN_PROXY,
    OWN_ICAP,
    OWN_FEED,
    OWN_ADMIN,
    OWN_COUNT,
};

static const char *const names[OWN_COUNT] = {"squid.proxy", "icap.listen", "feed.listen",
                                             "admin.listen"};

/* NULL if the setting is off, or lists several. */
static struct endpoint *port_of(struct settings *settings, enum own_port which)
{
    if (which == OWN_PROXY || which == OWN_ADMIN)
        return which == OWN_PROXY ? &settings->squid_proxy : &settings->admin_listen;
    struct endpoints list =
        which == OWN_ICAP ? settings_icap_listeners(settings) : settings->feed_listen;
    return list.count == 1 ? list.items : NULL;
}

/* 0 if a server could listen there, or else errno. */
static int try_binding(const struct endpoint *port)
{
    union socket_address local;
    socklen_t size = socket_address_set(&local, port);
    int descriptor = socket(local.any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (descriptor < 0)
        return errno;
    setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    int failure = bind(descriptor, &local.any, size) == 0 ? 0 : errno;
    close(descriptor);
    return failure;
}

static bool snippet_has(const struct connection *plan, const struct endpoint *port)
{
    struct buffer text = {0};
    struct error error;
    char line_end[32];
    snprintf(line_end, sizeof line_end, " port %u\n", port->port);
    bool has = plan->conf.snippet_path && text_file_read(plan->conf.snippet_path, &text, &error) &&
               strstr(buffer_text(&text), line_end);
    buffer_free(&text);
    return has;
}

/* A port that is in use may be so by this Squid's snippet, or by the daemon itself. */
static bool is_taken(const struct connection *plan, enum own_port which,
                     const struct endpoint *port)
{
    if (ports_other_use(&plan->conf, port))
        return true;
    if (try_binding(port) != EADDRINUSE)
        return false;
    if (which != OWN_PROXY)
        return !plan->daemon_answers && !snippet_has(plan, port);
    struct processes squid = processes_of_squid(&plan->conf);
    return !squid.count || !(snippet_has(plan, port) || processes_keep_port(&squid, port->port));
}

static bool is_ours(const struct connection *plan, uint16_t port)
{
    struct settings settings = plan->settings;
    bool ours = port == settings.tier_parent.port || port == settings.tier_promotion.port;
    for (enum own_port which = 0; which < OWN_COUNT; which++)
        ours |= port_of(&settings, which) && port_of(&settings, which)->port == port;
    for (size_t i = 0; i < settings.squid_count; i++)
        ours |= farm_view(&settings, i).squid_proxy.port == port;
    return ours;
}

static bool find_free(const struct connection *plan, struct endpoint *port)
{
    for (int i = 0; i < MOST_TRIES && port->port < UINT16_MAX; i++) {
        port->port++;
        if (!is_ours(plan, port->port) && !ports_other_use(&plan->conf, port) &&
            try_binding(port) != EADDRINUSE)
            return true;
    }
    return false;
}

/* At the end, since of two values the last one counts. */
static bool write_setting(struct connection *plan, enum own_port which, const struct endpoint *port,
                          struct error *error)
{
    struct change *file = changes_open(&plan->changes, plan->settings_path, error);
    char *mark = connection_settings_mark(plan);
    struct buffer line = {0};
    if (plan->settings.squid_count)
        buffer_printf(&line, "squids.%s.proxy", plan->settings.squid_name);
    else
        buffer_add(&line, span_of(names[which]));
    buffer_printf(&line, " = %s\n", endpoint_format(port).text);
    bool written = file && connection_add_lines(file, UINT_MAX, buffer_span(&line), mark, error);
    buffer_free(&line);
    free(mark);
    return written;
}

static bool is_overridden(const struct connection *plan, enum own_port which)
{
    return strstr(plan->overridden, plan->settings.squid_count ? ".proxy" : names[which]) != NULL;
}

static bool move_port(struct connection *plan, enum own_port which, struct error *error)
{
    struct settings *settings = &plan->settings;
    struct endpoint port = *port_of(settings, which);
    struct address_text old = endpoint_format(&port);
    if (!find_free(plan, &port))
        return FAIL(error, "%s (%s) is taken, and so are the next ports", old.text, names[which]);
    if (!write_setting(plan, which, &port, error))
        return FAIL(error, "%s (%s) is taken: %s", old.text, names[which], error->text);
    log_info("%s is taken, so %s moves to %s", old.text, names[which], endpoint_format(&port).text);
    if (which == OWN_ICAP)
        settings->icap_listen.items = &plan->listeners[0];
    if (which == OWN_FEED)
        settings->feed_listen.items = &plan->listeners[1];
    *port_of(settings, which) = port;
    plan->needs_restart |= which != OWN_PROXY || settings->squid_count;
    return true;
}

/* The survey refuses a port that squid.conf uses and that cannot be moved. */
bool connection_move_ports(struct connection *plan, struct error *error)
{
    /* In a farm, the other Squids know the daemon's ports too. */
    enum own_port count = plan->settings.squid_count ? OWN_PROXY + 1 : OWN_COUNT;
    for (enum own_port which = 0; which < count; which++) {
        const struct endpoint *port = port_of(&plan->settings, which);
        if (!port || !is_taken(plan, which, port))
            continue;
        if (!is_overridden(plan, which)) {
            if (!move_port(plan, which, error))
                return false;
        } else if (which == OWN_PROXY && !ports_other_use(&plan->conf, port)) {
            return FAIL(error, "%s is taken, and --set keeps squid.proxy from moving",
                        endpoint_format(port).text);
        }
    }
    const struct endpoint *proxy = &plan->settings.squid_proxy;
    if (plan->reloads && try_binding(proxy) == EADDRNOTAVAIL)
        return FAIL(error,
                    "squid.proxy is %s, which is no address of this machine's. Run this "
                    "command where Squid is",
                    endpoint_format(proxy).text);
    return true;
}
