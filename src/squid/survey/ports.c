#include "squid/survey/ports.h"

#include "base/alloc.h"
#include "base/system/hosts.h"

#include <stdio.h>

static bool overlap(const struct endpoint *one, const struct endpoint *other)
{
    return one->port == other->port &&
           (address_is_unspecified(&one->address) || address_is_unspecified(&other->address) ||
            memcmp(&one->address, &other->address, sizeof one->address) == 0);
}

/* A bare port, or one with a host name, may be on any address. */
struct endpoint ports_opened_by(const struct directive *line)
{
    struct endpoint listener = {0};
    if (!directive_says(line, 0, "http_port") && !directive_says(line, 0, "https_port") &&
        !directive_says(line, 0, "ftp_port"))
        return listener;
    const char *word = directive_word(line, 1);
    if (endpoint_parse(span_of(word), &listener))
        return listener;
    const char *colon = strrchr(word, ':');
    uint64_t port = 0;
    span_to_number(span_of(colon ? colon + 1 : word), &port);
    return (struct endpoint){.port = port <= UINT16_MAX ? (uint16_t)port : 0};
}

/* c-icap's usual port is our default too. */
static bool find_service(const struct directive *service, struct endpoint *server)
{
    bool found = false;
    for (size_t i = 3; !found && i < service->count; i++) {
        const char *url = strstr(service->words[i], "icap://");
        if (!url)
            continue;
        struct span rest = span_of(url + strlen("icap://"));
        struct span authority = span_cut(&rest, '/');
        struct buffer with_port = {0};
        buffer_printf(&with_port, "%.*s:1344", SPAN_ARGS(authority));
        found =
            endpoint_parse(authority, server) || endpoint_parse(buffer_span(&with_port), server);
        buffer_free(&with_port);
    }
    return found;
}

static bool find_peer(const struct directive *peer, struct endpoint *server)
{
    struct buffer text = {0};
    buffer_printf(&text, "%s:%s", directive_word(peer, 1), directive_word(peer, 3));
    bool found = endpoint_parse(buffer_span(&text), server);
    buffer_free(&text);
    return found;
}

const struct directive *ports_other_use(const struct squid_conf *conf, const struct endpoint *ours)
{
    struct endpoint reachable = endpoint_reachable(*ours);
    for (size_t i = 0; i < conf->count; i++) {
        const struct directive *line = &conf->directives[i];
        struct endpoint theirs = ports_opened_by(line);
        if (overlap(ours, &theirs))
            return line;
        if (((directive_says(line, 0, "icap_service") && find_service(line, &theirs)) ||
             (directive_says(line, 0, "cache_peer") && find_peer(line, &theirs))) &&
            overlap(&reachable, &theirs))
            return line;
    }
    return NULL;
}

uint16_t ports_squids_own(const struct survey *survey)
{
    FOR_DIRECTIVES (line, survey->conf, "http_port")
        if (line->early && !directive_has(line, "intercept") && !directive_has(line, "tproxy") &&
            !directive_has(line, "transparent"))
            return ports_opened_by(line).port;
    return survey->settings->squid_proxy.port;
}

static void add_own(struct survey *survey, const char *setting, struct endpoint port)
{
    struct endpoints *own = &survey->own;
    own->items = alloc_resize(own->items, own->count + 1, sizeof port);
    own->items[own->count++] = port;
    const struct directive *line = ports_other_use(survey->conf, &port);
    if (line)
        finding_set_fix(survey_add(survey, FINDING_OBSTACLE, "squid_conf", line, NULL,
                                   "Squid already uses port %u, which inkling needs for itself.",
                                   port.port),
                        "Give %s another port in inkling's settings.", setting);
}

/* Squid gets addresses only: it would not start while a name in an ACL does not resolve. */
static void check_name(struct survey *survey, const char *setting, struct endpoints listeners)
{
    if (listeners.count && hosts_reach(listeners.items).name[0])
        survey_add(survey, FINDING_OBSTACLE, "squid_conf", NULL,
                   "Run the command where that name resolves, or give the address.",
                   "%s names %s, which has no address.", setting, listeners.items[0].name);
}

/* A Squid that is known by name may change its address. */
struct address_text ports_prefetch_word(const struct settings *settings)
{
    struct address_text word = endpoint_format(&settings->squid_proxy);
    if (settings->squid_proxy.name[0])
        snprintf(word.text, sizeof word.text, "%u", settings->squid_proxy.port);
    return word;
}

void survey_ports(struct survey *survey)
{
    const struct settings *settings = survey->settings;
    const struct endpoints icap = settings_icap_listeners(settings);
    check_name(survey, "icap.listen", icap);
    check_name(survey, "feed.listen", settings->feed_listen);
    add_own(survey, "squid.proxy", settings->squid_proxy);
    for (size_t i = 0; i < icap.count; i++)
        add_own(survey, "icap.listen", icap.items[i]);
    for (size_t i = 0; i < settings->feed_listen.count; i++)
        add_own(survey, "feed.listen", settings->feed_listen.items[i]);
    add_own(survey, "admin.listen", settings->admin_listen);
    if (settings->tier_layout == LAYOUT_TWO) {
        add_own(survey, "tier.parent", settings->tier_parent);
        add_own(survey, "tier.promotion", settings->tier_promotion);
    }

    /* With Squid on another host, the daemon is where Squid is told to find it. */
    const struct endpoint *squid = &survey->own.items[0];
    struct address listener = hosts_reach(&survey->own.items[1]).address;
    struct address beside_squid = endpoint_reachable(*squid).address;
    if (!address_is_loopback(&listener) && !address_is_loopback(&beside_squid))
        survey->daemon = listener;
    else
        survey->daemon = hosts_reach(squid).name[0] ? listener : hosts_reach(squid).address;
}
