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

static void write_words(struct buffer *out, char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        buffer_printf(out, " %s", words[i]);
    buffer_add(out, SPAN("\n"));
}

/* Defines another name for the operator's services alone, with no rules yet. */
static void write_alias(struct buffer *out, const struct adapter *adapter, const char *alias)
{
    buffer_printf(out, "adaptation_service_%s %s%s", adapter->is_failover ? "set" : "chain", alias,
                  adapter->name);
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
    write_alias(out, adapter, "inkling_via_");
    buffer_printf(out, "adaptation_access inkling_via_%s deny !inkling_port\n", name);
    buffer_printf(out, "adaptation_access inkling_via_%s deny manager\n", name);
    if (adapter->subject < SUBJECT_CLIENT)
        copy_rules(out, survey, adapter, "inkling_via_");
    else
        buffer_printf(out, "adaptation_access inkling_via_%s allow all\n", name);
}

static void write_body_route(struct buffer *out, const struct survey *survey,
                             const struct adapter *adapter)
{
    buffer_printf(out, "\n# Previews are off, so a request with a body goes to %s alone.\n",
                  adapter->name);
    write_alias(out, adapter, "inkling_body_");
    buffer_printf(out, "adaptation_access inkling_body_%s deny !inkling_body\n", adapter->name);
    copy_rules(out, survey, adapter, "inkling_body_");
}

/* Squid looks a rule's name up among chains before services, and takes the first. It tries the
 * names in the order of their first rules. So the operator's rules need no copy, and can change
 * without making the snippet stale. */
static void write_chain(struct buffer *out, const struct adapter *adapter, const char *ours)
{
    const char *name = adapter->name;
    if (!adapter->has_ours) {
        buffer_printf(out,
                      "\n# Squid runs only the first service that matches. This chain takes over "
                      "the name\n"
                      "# %s, so that your own rules for it now run inkling and then your "
                      "service.\n"
                      "adaptation_service_chain %s %s",
                      name, name, ours);
        write_words(out, adapter->services, adapter->service_count);
    }
    if (adapter->first_rule->early)
        buffer_printf(out,
                      "# Those rules come before this file, so they send prefetches the same way.\n"
                      "# inkling knows them by Sec-Purpose, and learns nothing from them.\n");
    else
        buffer_printf(out,
                      "# Naming it here also puts those rules ahead of inkling's.\n"
                      "adaptation_access %s deny inkling_port\n",
                      name);
}

static void write_routes(struct buffer *out, const struct survey *survey,
                         enum vectoring_point point)
{
    const char *ours = survey_our_service(survey, point);
    /* Without the feed nothing else would report them, and RESPMOD needs previews anyway. */
    bool spares_bodies = point == POINT_REQMOD && survey->settings->squid_requests == WAY_ICAP &&
                         survey->settings->feed_listen.count;
    if (spares_bodies)
        buffer_printf(out,
                      "# A request with a body is kept from inkling, and cannot fail with it.\n"
                      "acl inkling_sized req_header Content-Length [1-9]\n"
                      "acl inkling_chunked req_header Transfer-Encoding .\n"
                      "acl inkling_body any-of inkling_sized inkling_chunked\n");
    for (size_t i = 0; i < survey->adapter_count; i++) {
        const struct adapter *adapter = &survey->adapters[i];
        if (adapter->point != point)
            continue;
        if (ours || adapter->subject >= SUBJECT_CLIENT)
            write_prefetch_route(out, survey, adapter);
        if (spares_bodies && survey_previews_off(survey))
            write_body_route(out, survey, adapter);
        if (ours)
            write_chain(out, adapter, ours);
    }
    if (!ours)
        return;
    if (spares_bodies)
        buffer_printf(out,
                      "\n# inkling hears of a request with a body in the feed.\n"
                      "acl inkling_note_unshown annotate_transaction " FEED_NOTE_UNSHOWN "=yes\n"
                      "adaptation_access %s deny inkling_body inkling_note_unshown\n",
                      ours);
    buffer_printf(out,
                  "\n# Users' %s, never inkling's own. Adaptation can strip a login from a URL.\n"
                  "acl %s_login urllogin .\n",
                  point == POINT_REQMOD ? "requests" : "replies", ours);
    struct buffer terms = {0};
    buffer_printf(&terms, "!inkling_port !%s_login", ours);
    if (point == POINT_REQMOD && survey->settings->squid_requests == WAY_ICAP)
        snippet_spares(out, survey, ours, buffer_text(&terms));
    else
        buffer_printf(out, "adaptation_access %s allow %s\n", ours, buffer_text(&terms));
    buffer_free(&terms);
}

/* A chain has no spares, so in one our service must never choose to ignore requests. */
static const char *request_path(const struct survey *survey)
{
    for (size_t i = 0; i < survey->adapter_count; i++)
        if (survey->adapters[i].point == POINT_REQMOD)
            return "reqmod";
    return ICAP_YIELDING_PATH;
}

void snippet_adaptation(struct buffer *out, const struct survey *survey)
{
    if (survey->settings->squid_requests == WAY_ECAP) {
        write_ecap(out, survey);
    } else if (survey->settings->squid_requests == WAY_ICAP) {
        write_globals(out, survey);
        snippet_icap_service(out, survey, survey_our_service(survey, POINT_REQMOD), "reqmod",
                             request_path(survey));
    }
    if (survey_our_service(survey, POINT_RESPMOD))
        snippet_icap_service(out, survey, survey_our_service(survey, POINT_RESPMOD), "respmod",
                             "respmod");
    write_routes(out, survey, POINT_REQMOD);
    write_routes(out, survey, POINT_RESPMOD);
    snippet_playlists(out, survey);
}
