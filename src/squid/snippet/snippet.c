#include "config.h"

#include "base/system/hosts.h"
#include "squid/snippet/snippet.h"

#include "base/alloc.h"
#include "squid/places.h"
#include "squid/snippet/access.h"
#include "squid/snippet/adaptation.h"
#include "squid/snippet/expectations.h"
#include "squid/snippet/farm.h"
#include "squid/snippet/parent.h"
#include "squid/snippet/transfers.h"
#include "squid/survey/headers.h"
#include "wire/feed.h"

#include <stdlib.h>

static void write_heading(struct buffer *out, const struct survey *survey)
{
    buffer_printf(out, "# Connects Squid to inkling. Its name and place are fixed:\n#   ");
    buffer_add_printable(out, span_of(survey->conf->snippet_path));
    buffer_printf(
        out, "\n# It fits inkling's settings and the rest of Squid's. Do not edit it: run\n"
             "# `inkling connect` again when either changes.\n" SNIPPET_MARK PACKAGE_VERSION ".\n");
}

static void write_warnings(struct buffer *out, const struct survey *survey)
{
    buffer_printf(out, SNIPPET_WARNINGS "\n");
    for (size_t i = 0; i < survey->finding_count; i++)
        if (survey->findings[i].weakens)
            buffer_printf(out, SNIPPET_WARNING_LINE, finding_hash(&survey->findings[i]));
}

static void write_headers(struct buffer *out, const struct survey *survey)
{
    struct buffer rules = {0};
    headers_write_rules(&rules, survey->conf);
    if (rules.length)
        buffer_printf(out,
                      "\n# Headers that you hide from users are noted for the feed first, and are "
                      "not hidden\n"
                      "# from inkling's own requests.\n%s",
                      buffer_text(&rules));
    buffer_free(&rules);
}

static void write_feed(struct buffer *out, const struct survey *survey)
{
    struct endpoint feed = hosts_reach(&survey->settings->feed_listen.items[0]);
    buffer_printf(out,
                  "\n# The feed: a line for each reply to a user, dropped if inkling stays away.\n"
                  "# It says whether a request carried a credential, but never which.\n"
                  "acl inkling_request has request\n"
                  "acl inkling_tunnel method CONNECT\n"
                  "acl inkling_authorization req_header Authorization .\n"
                  "acl inkling_login urllogin .\n"
                  "acl inkling_credential any-of inkling_authorization inkling_login\n"
                  "note " FEED_NOTE_AUTHORIZED
                  " yes inkling_request !inkling_tunnel inkling_credential\n"
                  "logformat inkling_feed ");
    headers_write_format(out, survey->conf);
    buffer_printf(out, "\nlogformat inkling_tunnels %s\n", feed_tunnel_logformat);
    static const char *const logs[][2] = {{"inkling_feed", "!inkling_tunnel"},
                                          {"inkling_tunnels", "inkling_tunnel"}};
    for (size_t i = 0; i < COUNT_OF(logs); i++)
        buffer_printf(out,
                      "access_log tcp://%s logformat=%s on-error=drop buffer-size=1MB "
                      "inkling_request %s !inkling_port\n",
                      endpoint_format(&feed).text, logs[i][0], logs[i][1]);
}

static void write_logs(struct buffer *out, const struct survey *survey)
{
    if (survey->settings->squid_log_asks)
        buffer_printf(out, "\n# Later logs leave out inkling's reads of the counters.\n"
                           "access_log none inkling_port manager\n");
    else
        buffer_printf(out, "\n# Later logs leave out inkling's own requests: see squid.log_asks.\n"
                           "access_log none inkling_port\n");
    if (!squid_conf_last(survey->conf, "access_log"))
        buffer_printf(out,
                      "\n# Any access_log line replaces Squid's default one, so it is repeated.\n"
                      "access_log daemon:%s logformat=squid\n",
                      places_default_log(survey->conf->path));
}

static void write_group_example(struct buffer *out, const struct survey *survey)
{
    buffer_printf(out,
                  "\n# inkling groups clients by network. To group them by any ACL instead, put "
                  "lines\n"
                  "# like these in a file of your own:\n"
                  "#   acl staff src 10.1.0.0/16\n"
                  "#   %s " GROUP_LABEL_NAME " staff staff\n",
                  survey->settings->squid_requests == WAY_LOG ? "note" : "adaptation_meta");
}

void snippet_write(struct buffer *out, const struct survey *given)
{
    struct survey own = *given;
    const struct survey *survey = &own;
    own.copied = alloc_zeroed(survey->conf->count + 1, sizeof(bool));
    bool quoted = survey->conf->snippet_quoted;
    write_heading(out, survey);
    write_warnings(out, survey);
    if (quoted)
        buffer_add(out, SPAN(QUOTED_VALUES("off")));
    snippet_access(out, survey);
    snippet_expectations(out);
    snippet_transfers(out, survey);
    snippet_adaptation(out, survey);
    snippet_farm(out, survey);
    if (survey->settings->tier_layout == LAYOUT_TWO)
        snippet_parent(out, survey);
    write_headers(out, survey);
    if (survey->settings->feed_listen.count)
        write_feed(out, survey);
    write_logs(out, survey);
    write_group_example(out, survey);
    if (quoted)
        buffer_add(out, SPAN(QUOTED_VALUES("on")));
    free(own.copied);
}
