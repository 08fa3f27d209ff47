#include "squid/snippet/adaptation.h"

#include "base/system/hosts.h"
#include "squid/ecap_support.h"
#include "squid/snippet/copies.h"
#include "squid/snippet/icap_service.h"
#include "squid/snippet/playlists.h"
#include "squid/snippet/spares.h"
#include "wire/ecap_format.h"
#include "wire/feed.h"
#include "wire/icap/head.h"

static void write_unless_set(struct buffer *out, const struct survey *survey, const char *name,
                             const char *value)
{
    if (squid_conf_last(survey->conf, name))
        buffer_printf(out, "# %s is set elsewhere.\n", name);
    else
        buffer_printf(out, "%s %s\n", name, value);
}

static void write_globals(struct buffer *out, const struct survey *survey)
{
    buffer_printf(out, "\n# ICAP shows inkling each request as it arrives; inkling changes none.\n"
                       "icap_enable on\n"
                       "adaptation_send_client_ip on\n");
    if (!survey_previews_off(survey))
        buffer_printf(out, "icap_preview_enable on\n");
    write_unless_set(out, survey, "icap_persistent_connections", "on");
    buffer_printf(out, "# A failed service is tried again as soon as Squid permits.\n");
    write_unless_set(out, survey, "icap_service_revival_delay", "30");
    if (survey->other_icap) {
        buffer_printf(out,
                      "# Time-outs and the failure limit would bind your own ICAP service too, "
                      "so they stay\n"
                      "# as they are. max-conn bounds the requests that a frozen inkling can "
                      "hold.\n");
        return;
    }
    buffer_printf(out,
                  "# A dead or frozen inkling costs a few short waits, and is then skipped.\n");
    /* Squid counts whole seconds, so a time-out of one can strike at once. */
    write_unless_set(out, survey, "icap_connect_timeout", "2 seconds");
    write_unless_set(out, survey, "icap_io_timeout", "2 seconds");
    write_unless_set(out, survey, "icap_service_failure_limit", "3 in 60 seconds");
    /* RESPMOD does not bypass a connection that is reset, but does one that is then refused. */
    if (survey_our_service(survey, POINT_RESPMOD))
        write_unless_set(out, survey, "icap_retry_limit", "3");
}

static void write_ecap(struct buffer *out, const struct survey *survey)
{
    const struct settings *settings = survey->settings;
    struct endpoint feed = hosts_reach(&settings->feed_listen.items[0]);
    buffer_printf(
        out,
        "\n# A module tells inkling of each request as it arrives. It never waits, and changes\n"
        "# none. Squid will not start or reload without the file.\n"
        "loadable_modules %s\n"
        "ecap_enable on\n"
        "adaptation_send_client_ip on\n"
        "ecap_service %s reqmod_precache uri=" ECAP_SERVICE_URI " bypass=on address=%s port=%u",
        ecap_module_path(settings), survey_our_service(survey, POINT_REQMOD),
        address_format(&feed.address).text, feed.port);
    if (*settings->squid_name)
        buffer_printf(out, " squid=%s", settings->squid_name);
    buffer_add(out, SPAN("\n"));
}

/* Squid tries the rules of an essential service unless it is up and wants no request. So this one's
 * rules run from a reload until the daemon has checked the files, and cost nothing after that. */
static void write_check(struct buffer *out, const struct survey *survey)
{
    buffer_printf(
        out,
        "\n# After a reload, inkling gets no user's request until it has found that this file\n"
        "# still fits the others. No user's request ever goes to this service.\n");
    if (survey->settings->squid_requests == WAY_ECAP) {
        buffer_printf(out, "ecap_service inkling_check reqmod_precache uri=" ECAP_CHECK_URI
                           " bypass=off\n");
    } else {
        snippet_icap_essential(out, survey, "inkling_check", ICAP_CHECK_PATH);
        buffer_printf(out, "acl inkling_greeting req_header " GREETING_HEADER " .\n"
                           "adaptation_access inkling_check allow inkling_port inkling_greeting\n");
    }
    buffer_printf(
        out, "acl inkling_note_unchecked annotate_transaction inkling_unchecked=yes\n"
             "acl inkling_note_unshown annotate_transaction " FEED_NOTE_UNSHOWN "=yes\n"
             "acl inkling_unchecked note inkling_unchecked yes\n"
             "adaptation_access inkling_check deny inkling_note_unchecked inkling_note_unshown\n"
             "adaptation_access inkling_check deny all\n");
}

static void write_words(struct buffer *out, char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        buffer_printf(out, " %s", words[i]);
    buffer_add(out, SPAN("\n"));
}

/* Defines another name for the operator's services, after `ours` if that is not NULL, with no rules
 * yet. */
static void write_alias(struct buffer *out, const struct adapter *adapter, const char *alias,
                        const char *ours)
{
    buffer_printf(out, "adaptation_service_%s %s%s%s%s", adapter->is_failover ? "set" : "chain",
                  alias, adapter->name, ours ? " " : "", ours ? ours : "");
    for (size_t i = 0; i < adapter->service_count; i++)
        if (!acl_is_ours(adapter->services[i]))
            buffer_printf(out, " %s", adapter->services[i]);
    buffer_add(out, SPAN("\n"));
}

static void copy_rules(struct buffer *out, const struct survey *survey,
                       const struct adapter *adapter, const char *alias)
{
    FOR_DIRECTIVES_OF (rule, survey->conf, "adaptation_access", adapter->name) {
        struct buffer line = {0};
        buffer_printf(&line, "adaptation_access %s%s %s", alias, adapter->name,
                      directive_word(rule, 2));
        for (size_t i = 3; i < rule->count; i++)
            snippet_copy_term(out, &line, survey, rule->words[i]);
        buffer_printf(out, "%s\n", buffer_text(&line));
        buffer_free(&line);
    }
}

/* What a prefetch brings is served to every user, so a rule that picks clients must not let it
 * past the operator's service. */
static void write_prefetch_route(struct buffer *out, const struct survey *survey,
                                 const struct adapter *adapter)
{
    const char *name = adapter->name;
    buffer_printf(out, "\n# Prefetches go through %s too.\n", name);
    write_alias(out, adapter, ALIAS_FOR_PREFETCHES, NULL);
    buffer_printf(out, "adaptation_access inkling_via_%s deny !inkling_port\n", name);
    buffer_printf(out, "adaptation_access inkling_via_%s deny manager\n", name);
    if (adapter->subject < SUBJECT_CLIENT)
        copy_rules(out, survey, adapter, ALIAS_FOR_PREFETCHES);
    else
        buffer_printf(out, "adaptation_access inkling_via_%s allow all\n", name);
}

/* Keeps from a name of ours the messages that inkling is not shown. */
static void write_exceptions(struct buffer *out, const struct survey *survey,
                             enum vectoring_point point, const char *prefix, const char *name)
{
    if (point == POINT_REQMOD && survey->settings->feed_listen.count)
        buffer_printf(out, "adaptation_access %s%s deny inkling_later inkling_note_unshown\n",
                      prefix, name);
    else
        buffer_printf(out, "adaptation_access %s%s deny inkling_unchecked\n", prefix, name);
}

/* What this does not take is left to the operator's own rules. */
static void write_copied_chain(struct buffer *out, const struct survey *survey,
                               const struct adapter *adapter, const char *ours)
{
    const char *name = adapter->name;
    buffer_printf(
        out,
        "\n# Squid runs only the first service that matches. So this runs inkling and then\n"
        "# %s, by a copy of your rules.\n",
        name);
    write_alias(out, adapter, ALIAS_FOR_USERS, ours);
    buffer_printf(out,
                  "adaptation_access " ALIAS_FOR_USERS "%s deny inkling_port\n"
                  "adaptation_access " ALIAS_FOR_USERS "%s deny %s_login\n",
                  name, name, ours);
    write_exceptions(out, survey, adapter->point, ALIAS_FOR_USERS, name);
    copy_rules(out, survey, adapter, ALIAS_FOR_USERS);
}

/* Squid looks a rule's name up among chains before services, and takes the first. */
static void write_named_chain(struct buffer *out, const struct adapter *adapter, const char *ours)
{
    const char *name = adapter->name;
    buffer_printf(out,
                  "\n# Squid runs only the first service that matches. This chain takes over "
                  "the name\n"
                  "# %s, so that your own rules for it now run inkling and then your "
                  "service.\n"
                  "adaptation_service_chain %s %s",
                  name, name, ours);
    write_words(out, adapter->services, adapter->service_count);
}

static bool has_request_service(const struct survey *survey)
{
    for (size_t i = 0; i < survey->adapter_count; i++)
        if (survey->adapters[i].point == POINT_REQMOD)
            return true;
    return false;
}

static bool may_be_copied(const struct adapter *adapter)
{
    return !adapter->has_ours && !adapter->first_rule->early && adapter->subject <= SUBJECT_CLIENT;
}

/* Squid tries the names in the order of their first rules. So to name a service here puts it ahead
 * of ours whatever its rules become, but also ahead of any that the operator adds. Where the daemon
 * will notice an edit, and steps aside, it is better to name none. */
static bool names_services(const struct survey *survey, enum vectoring_point point)
{
    bool names = !survey_is_watched(survey);
    for (size_t i = 0; i < survey->adapter_count; i++)
        names |= survey->adapters[i].point == point && !may_be_copied(&survey->adapters[i]);
    return names;
}

static void write_chain(struct buffer *out, const struct survey *survey,
                        const struct adapter *adapter, const char *ours)
{
    const char *name = adapter->name;
    if (may_be_copied(adapter))
        write_copied_chain(out, survey, adapter, ours);
    else if (!adapter->has_ours)
        write_named_chain(out, adapter, ours);
    if (adapter->first_rule->early)
        buffer_printf(out,
                      "# Those rules come before this file, so they send prefetches the same way.\n"
                      "# inkling knows them by Sec-Purpose, and learns nothing from them.\n");
    else if (names_services(survey, adapter->point))
        buffer_printf(out,
                      "# Naming it here puts your rules for it ahead of inkling's. The second line "
                      "matches\n"
                      "# nothing, but keeps the service unused if you remove them.\n"
                      "adaptation_access %s deny inkling_port\n"
                      "adaptation_access %s allow !all\n",
                      name, name);
}

static void write_sink(struct buffer *out, const struct survey *survey)
{
    buffer_printf(out,
                  "\n# inkling's reads of the counters go here, and so to no service of yours.\n");
    if (survey->settings->squid_requests == WAY_ECAP)
        buffer_printf(out, "ecap_service inkling_sink reqmod_precache uri=" ECAP_SINK_URI
                           " bypass=on\n");
    else
        snippet_icap_essential(out, survey, "inkling_sink", ICAP_SINK_PATH);
    buffer_printf(out, "adaptation_access inkling_sink allow inkling_port manager\n");
}

/* Only a GET can be joined or is worth hearing of early, and a request with a body must not fail
 * with the daemon. */
static void write_later(struct buffer *out, const struct survey *survey)
{
    bool has_bodies = survey->settings->squid_requests == WAY_ICAP;
    buffer_printf(out,
                  "\n# inkling hears of these requests only in the feed.\n"
                  "acl inkling_get method GET\n%s"
                  "acl inkling_later any-of !inkling_get inkling_unchecked%s\n",
                  has_bodies ? "acl inkling_sized req_header Content-Length [1-9]\n"
                               "acl inkling_chunked req_header Transfer-Encoding .\n"
                             : "",
                  has_bodies ? " inkling_sized inkling_chunked" : "");
}

static void write_routes(struct buffer *out, const struct survey *survey,
                         enum vectoring_point point)
{
    const char *ours = survey_our_service(survey, point);
    if (ours && point == POINT_REQMOD && survey->settings->feed_listen.count)
        write_later(out, survey);
    if (ours)
        buffer_printf(out,
                      "# Adaptation can strip a login from a URL.\n"
                      "acl %s_login urllogin .\n",
                      ours);
    for (size_t i = 0; i < survey->adapter_count; i++) {
        const struct adapter *adapter = &survey->adapters[i];
        if (adapter->point != point)
            continue;
        if (ours || adapter->subject >= SUBJECT_CLIENT)
            write_prefetch_route(out, survey, adapter);
        if (ours)
            write_chain(out, survey, adapter, ours);
    }
    if (!ours)
        return;
    buffer_printf(out, "\n# Users' %s, never inkling's own.\n",
                  point == POINT_REQMOD ? "requests" : "replies");
    write_exceptions(out, survey, point, "", ours);
    struct buffer terms = {0};
    buffer_printf(&terms, "!inkling_port !%s_login", ours);
    if (point == POINT_REQMOD && survey->settings->squid_requests == WAY_ICAP)
        snippet_spares(out, survey, ours, buffer_text(&terms));
    else
        buffer_printf(out, "adaptation_access %s allow %s\n", ours, buffer_text(&terms));
    buffer_free(&terms);
    if (point == POINT_REQMOD && has_request_service(survey) && !names_services(survey, point))
        write_sink(out, survey);
}

void snippet_adaptation(struct buffer *out, const struct survey *survey)
{
    if (survey->settings->squid_requests == WAY_ECAP) {
        write_ecap(out, survey);
    } else if (survey->settings->squid_requests == WAY_ICAP) {
        write_globals(out, survey);
        /* A chain has no spares, so in one our service must never choose to ignore requests. */
        snippet_icap_service(out, survey, survey_our_service(survey, POINT_REQMOD), "reqmod",
                             has_request_service(survey) ? "reqmod" : ICAP_YIELDING_PATH);
    }
    if (survey_our_service(survey, POINT_RESPMOD))
        snippet_icap_service(out, survey, survey_our_service(survey, POINT_RESPMOD), "respmod",
                             "respmod");
    if (survey_our_service(survey, POINT_REQMOD))
        write_check(out, survey);
    write_routes(out, survey, POINT_REQMOD);
    write_routes(out, survey, POINT_RESPMOD);
    snippet_playlists(out, survey);
}
