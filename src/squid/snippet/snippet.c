#include "squid/snippet/snippet.h"

#include "wire/feed.h"

static void write_heading(struct buffer *out)
{
    buffer_printf(
        out, "# Connects Squid to inkling. Save it as conf.d/" SNIPPET_NAME ": the name fixes its\n"
             "# place among the other files. `inkling squid-conf` fitted it to inkling's settings\n"
             "# and the rest of Squid's, so run that again when either changes. Do not edit it.\n");
}

static void write_feed(struct buffer *out, const struct survey *survey)
{
    struct endpoint feed = endpoint_reachable(survey->settings->feed_listen.items[0]);
    buffer_printf(out,
                  "\n# The feed: a line for each reply to a user, dropped if inkling stays away.\n"
                  "# It says whether a request carried a credential, but never which.\n"
                  "acl inkling_request has request\n"
                  "acl inkling_authorization req_header Authorization .\n"
                  "acl inkling_login urllogin .\n"
                  "acl inkling_credential any-of inkling_authorization inkling_login\n"
                  "note " FEED_NOTE_AUTHORIZED " yes inkling_request inkling_credential\n"
                  "logformat inkling_feed %s\n"
                  "access_log tcp://%s logformat=inkling_feed on-error=drop buffer-size=1MB "
                  "inkling_request !inkling_port\n"
                  "\n# Later logs leave out inkling's reads of the counters.\n"
                  "access_log none inkling_request inkling_port inkling_counters\n",
                  feed_logformat, endpoint_format(&feed).text);
    if (squid_conf_last(survey->conf, "access_log") ||
        squid_conf_last(survey->conf, "cache_access_log"))
        return;
    buffer_printf(out, "\n# Any access_log line replaces Squid's default one, so it is repeated.\n"
                       "access_log daemon:/var/log/squid/access.log logformat=squid\n");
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

void snippet_write(struct buffer *out, const struct survey *survey)
{
    write_heading(out);
    snippet_access(out, survey);
    snippet_transfers(out, survey);
    snippet_adaptation(out, survey);
    snippet_farm(out, survey);
    if (survey->settings->tier_layout == LAYOUT_TWO)
        snippet_parent(out, survey);
    if (survey->settings->feed_listen.count)
        write_feed(out, survey);
    write_group_example(out, survey);
}
