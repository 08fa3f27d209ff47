#include "squid/snippet/transfers.h"

#include "squid/snippet/defaults.h"
#include "squid/storage.h"
#include "wire/feed.h"
#include "wire/http/cache_status.h"
#include "wire/icap/reply.h"

#include <inttypes.h>

static bool collapses(const struct survey *survey)
{
    return directive_is_on(squid_conf_last(survey->conf, "collapsed_forwarding"));
}

static void write_errors(struct buffer *out, const struct survey *survey)
{
    buffer_printf(
        out,
        "\n# Users never get what a prefetch met in place of the object: not by negative_ttl,\n"
        "# not by ignore-no-store or ignore-private, and not by collapsing on it.\n"
        "acl inkling_object http_status 200\n"
        "acl inkling_varies rep_header Vary .\n"
        "store_miss deny inkling_port !inkling_object\n"
        "acl inkling_unshared rep_header Cache-Control -i no-store private\n"
        "store_miss deny inkling_port inkling_unshared\n"
        "collapsed_forwarding_access deny inkling_port\n"
        "# A request that may store nothing renews no copy, despite reload_into_ims and its kin.\n"
        "acl inkling_aside req_header Cache-Control no-store\n"
        "send_hit deny inkling_port inkling_aside\n");
    snippet_keep_default(out, survey, "store_miss", NULL, false);
}

/* The front of a CARP array passes its probes on, which must stay ranges. */
static bool fetches_unread(const struct survey *survey)
{
    return !survey->settings->squid_carp && !storage_read_limits(survey->conf).hides_range_rule;
}

static void write_ranges(struct buffer *out, const struct survey *survey)
{
    buffer_printf(out,
                  "\n# A range that is served from a transfer under way would get the whole file.\n"
                  "acl inkling_no_route hier_code HIER_NONE\n"
                  "range_offset_limit none inkling_no_route\n");
    if (fetches_unread(survey))
        buffer_printf(out,
                      "# Of a large object, inkling asks for a few bytes only, and Squid fetches "
                      "all of it. So\n"
                      "# the transfer never waits for inkling. With \"none\", inkling could not "
                      "end it.\n"
                      "range_offset_limit %d GB inkling_port\n",
                      CACHE_STATUS_UNREAD_GB);
    if (survey->settings->squid_requests != WAY_ICAP)
        return;
    /* Merely declaring the first ACL makes Squid keep the headers of ICAP replies. An earlier
     * range_offset_limit may hide ours, and then no range can be served from a prefetch. */
    buffer_printf(
        out,
        "# Nor should it wait for a prefetch to get there. inkling says when it would.\n"
        "adaptation_service_set inkling_informer %s\n"
        "acl inkling_informed adaptation_service inkling_informer\n"
        "acl inkling_ranged req_header Range .\n"
        "acl inkling_note_range annotate_transaction inkling_range=\"%%{" ICAP_RANGE_HEADER
        "}adapt::<last_h\"\n"
        "acl inkling_range_waits note inkling_range " ICAP_RANGE_AHEAD "%s\n"
        "acl inkling_passes_by all-of inkling_ranged inkling_note_range "
        "inkling_range_waits\n"
        "send_hit deny inkling_passes_by\n"
        "acl inkling_large rep_header Content-Length [0-9]{7}\n"
        "send_hit deny inkling_large inkling_note_range inkling_range_waits\n"
        "collapsed_forwarding_access deny inkling_passes_by\n",
        survey_our_service(survey, POINT_REQMOD),
        storage_read_limits(survey->conf).hides_range_rule ? " " ICAP_RANGE_BEHIND : "");
}

/* A copy with a validator is mostly renewed by a 304, which neither fault hinders. */
static void write_replacement(struct buffer *out, const struct survey *survey)
{
    bool shared = survey_workers(survey) > 1;
    if (survey->settings->squid_carp || (!shared && !collapses(survey)))
        return;
    buffer_printf(out, "\nacl inkling_tagged rep_header ETag .\n"
                       "acl inkling_dated rep_header Last-Modified .\n"
                       "acl inkling_validator any-of inkling_tagged inkling_dated\n");
    if (collapses(survey))
        buffer_printf(
            out,
            "# With collapsing, Squid files a variant where no later one can replace it. A probe\n"
            "# is told of such a copy, so that inkling can reload it.\n"
            "acl inkling_note_stuck annotate_transaction inkling_copy=" CACHE_STATUS_STUCK "\n"
            "send_hit deny inkling_port inkling_varies !inkling_validator inkling_note_stuck "
            "!all\n");
    if (shared)
        buffer_printf(
            out,
            "# While Squid 5 revalidates a copy that workers share, it cannot store a new one.\n"
            "# So a prefetch, which follows a probe that found nothing fresh, passes the copy by.\n"
            "send_hit deny inkling_port !inkling_probe !inkling_validator\n");
}

/* By default, Squid finishes only the last 16 KB of a transfer that its client has left. */
static bool may_finish(const struct survey *survey, const char *name)
{
    const struct directive *limit = squid_conf_last(survey->conf, name);
    return limit && !directive_says(limit, 1, "0");
}

/* With a rock store, Squid 7 takes itself for a reader of an object that is too large to keep, and
 * so never breaks it off. Elsewhere inkling drops all but a variant itself. */
static void write_size_limit(struct buffer *out, const struct survey *survey, bool finishes)
{
    bool has_rock = squid_conf_next_for(survey->conf, "cache_dir", "rock", NULL) != NULL;
    /* The limit ends the upstream transfer only where adaptation is on, and only by the head. */
    if ((finishes || has_rock) && survey->settings->squid_requests != WAY_LOG)
        buffer_printf(out,
                      "\n# Your %s a prefetch go on after inkling hangs up.\n"
                      "acl inkling_has_length rep_header Content-Length .\n"
                      "acl inkling_reading req_header " READ_HEADER " .\n"
                      "reply_body_max_size %" PRIu64
                      " bytes inkling_port !inkling_probe !inkling_reading%s inkling_has_length\n",
                      has_rock ? "rock store can let" : "quick_abort settings let",
                      storage_most_bytes(survey->conf, survey->settings->fetch_max_object_size),
                      has_rock ? "" : " inkling_varies");
}

static void write_verdict(struct buffer *out, const struct survey *survey)
{
    bool finishes = may_finish(survey, "quick_abort_min") || may_finish(survey, "quick_abort_max");
    write_size_limit(out, survey, finishes);
    buffer_printf(out,
                  "\n# Tells inkling where a reply came from, in a way that no origin can forge.\n"
                  "reply_header_add " CACHE_STATUS_HEADER
                  " \"%%Sh %%err_code%s%s%s\" inkling_port\n",
                  fetches_unread(survey) ? " " CACHE_STATUS_UNREAD : "",
                  finishes ? " " CACHE_STATUS_FINISHES : "",
                  collapses(survey) ? " " CACHE_STATUS_COLLAPSES " %{inkling_copy}note" : "");
}

void snippet_transfers(struct buffer *out, const struct survey *survey)
{
    write_errors(out, survey);
    write_ranges(out, survey);
    write_replacement(out, survey);
    snippet_keep_default(out, survey, "send_hit", NULL, false);
    snippet_keep_default(out, survey, "collapsed_forwarding_access", NULL, false);
    write_verdict(out, survey);
}
