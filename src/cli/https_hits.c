#include "cli/https_hits.h"

#include "base/alloc.h"
#include "base/url.h"
#include "cli/probe.h"
#include "config/farm.h"
#include "squid/acl.h"
#include "squid/bumping.h"

#include <stdlib.h>

/* What is known of an origin, or of all. */
enum knowledge {
    ASK_SQUID,
    BUMPED,
    SPLICED,
    NEVER_BUMPED,
    UNREAD,
    BUMPED_ELSEWHERE,
    BY_CLIENT,
    NO_ANSWER,
};

static const struct {
    enum https_verdict verdict;
    const char *reason;
} meanings[] = {
    [BUMPED] = {HTTPS_HITS, ""},
    [SPLICED] = {HTTPS_TUNNELLED, "Users tunnel this host: Squid's ssl_bump rules pass its HTTPS "
                                  "through unseen, so no user could hit a cached copy."},
    [NEVER_BUMPED] = {HTTPS_TUNNELLED, "Users tunnel this host: without ssl_bump, Squid passes "
                                       "HTTPS through unseen, so no user could hit a cached copy."},
    [UNREAD] = {HTTPS_UNKNOWN, "Squid's configuration cannot be read from here."},
    [BUMPED_ELSEWHERE] = {HTTPS_UNKNOWN, "Squid sees into HTTPS on a port that cannot be tried "
                                         "from here, such as one that intercepts."},
    [BY_CLIENT] = {HTTPS_UNKNOWN, "Squid's ssl_bump rules depend on the client."},
    [NO_ANSWER] = {HTTPS_UNKNOWN, "Squid opens no tunnel to this host from here."},
};

struct https_hits {
    enum knowledge of_all;
    enum knowledge if_spliced; /* what it means if our own tunnel is not bumped */
    struct probe user;
    json_t *origins; /* to their knowledge */
};

static bool picks_clients(const struct squid_conf *conf)
{
    FOR_DIRECTIVES (rule, conf, "ssl_bump")
        for (size_t i = 2; i < rule->count; i++)
            if (!acl_has_type(conf, rule->words[i], "at_step") &&
                acl_subject_of_term(conf, rule->words[i]) != SUBJECT_DESTINATION)
                return true;
    return false;
}

static enum knowledge judge_conf(struct https_hits *hits, const struct squid_conf *conf)
{
    struct bumping bumping = bumping_read(conf);
    if (bumping.proxy_port)
        hits->user.port = probe_users_port(bumping.proxy_port);
    hits->if_spliced = picks_clients(conf) ? BY_CLIENT : SPLICED;
    return hits->user.port.port    ? ASK_SQUID
           : bumping.sees_into_tls ? BUMPED_ELSEWHERE
                                   : NEVER_BUMPED;
}

/* The members of a CARP array are sent what their front has bumped. */
static bool has_carp_front(const struct settings *settings)
{
    bool has = false;
    for (size_t i = 0; i < settings->squid_count; i++)
        has |= farm_view(settings, i).squid_carp;
    return has;
}

struct https_hits *https_hits_new(const struct settings *settings)
{
    struct https_hits *hits = alloc_zeroed(1, sizeof *hits);
    *hits = (struct https_hits){.of_all = UNREAD, .user.tunnels = true, .origins = json_object()};
    struct settings view;
    struct squid_conf conf = {0};
    struct error error;
    if (farm_view_named(settings, &view, &error) &&
        squid_conf_read(&conf, view.squid_config, &error))
        hits->of_all = has_carp_front(settings) && !view.squid_carp ? BUMPED_ELSEWHERE
                                                                    : judge_conf(hits, &conf);
    squid_conf_free(&conf);
    return hits;
}

void https_hits_free(struct https_hits *hits)
{
    if (hits)
        json_decref(hits->origins);
    free(hits);
}

/* Only a Squid that sees into the tunnel answers with a page of its own. */
static enum knowledge ask_squid(struct https_hits *hits, const char *url, struct span origin)
{
    char *key = span_copy(origin);
    enum knowledge known = (enum knowledge)json_integer_value(json_object_get(hits->origins, key));
    if (known == ASK_SQUID) {
        struct probe_reply reply = probe_send_absent(&hits->user, url);
        known = !reply.status ? NO_ANSWER : reply.from_squid ? BUMPED : hits->if_spliced;
        json_object_set_new_nocheck(hits->origins, key, json_integer(known));
    }
    free(key);
    return known;
}

enum https_verdict https_hits_judge(struct https_hits *hits, const char *url, const char **reason)
{
    struct url parts;
    enum knowledge known = BUMPED;
    if (url_parse(span_of(url), &parts) && span_starts_nocase(parts.origin, SPAN("https:")))
        known = hits->of_all == ASK_SQUID ? ask_squid(hits, url, parts.origin) : hits->of_all;
    *reason = meanings[known].reason;
    return meanings[known].verdict;
}
