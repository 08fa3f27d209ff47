#include "squid/snippet/farm.h"

#include "squid/snippet/defaults.h"
#include "wire/feed.h"

/* The eCAP module has the name among its options. */
static void write_name(struct buffer *out, const struct settings *settings)
{
    buffer_printf(out, "\n# Tells the daemon which of its Squids this is.\n");
    if (settings->squid_requests == WAY_ICAP)
        buffer_printf(out, "adaptation_meta " SQUID_NAME_HEADER " %s\n", settings->squid_name);
    buffer_printf(out, "note " FEED_NOTE_SQUID " %s\n", settings->squid_name);
}

static void write_carp(struct buffer *out)
{
    buffer_printf(
        out,
        "\n# This Squid is the front of a CARP array. It would answer only-if-cached itself, so\n"
        "# probes come under another name, and turn into that on their way to a member.\n"
        "acl inkling_array_probe req_header " ARRAY_PROBE_HEADER " .\n"
        "request_header_add Cache-Control only-if-cached inkling_port inkling_array_probe\n"
        "never_direct allow inkling_port inkling_array_probe\n"
        "\n# A member's hit is reported as one. Each member needs these lines for that:\n"
        "#   acl inkling_stayed hier_code HIER_NONE\n"
        "#   reply_header_add X-Inkling-Member hit inkling_stayed\n"
        "acl inkling_answered has response\n"
        "acl inkling_member_hit rep_header X-Inkling-Member hit\n"
        "acl inkling_member_served http_status 200 206 304\n"
        "note " FEED_NOTE_LONG_TERM
        " hit inkling_answered inkling_member_served inkling_member_hit\n");
}

void snippet_farm(struct buffer *out, const struct survey *survey)
{
    if (*survey->settings->squid_name)
        write_name(out, survey->settings);
    if (survey->settings->squid_carp)
        write_carp(out);
    if (survey->settings->squid_carp && squid_conf_last(survey->conf, "never_direct"))
        snippet_keep_default(out, survey, "never_direct", NULL, true);
}
