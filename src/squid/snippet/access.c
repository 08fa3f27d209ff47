#include "squid/snippet/access.h"

#include "squid/snippet/defaults.h"
#include "squid/snippet/denials.h"
#include "squid/survey/ports.h"

static bool operator_purges(const struct squid_conf *conf)
{
    FOR_DIRECTIVES (acl, conf, "acl")
        if (directive_says(acl, 2, "method") && directive_has(acl, "PURGE") &&
            !acl_is_ours(directive_word(acl, 1)))
            return true;
    return false;
}

/* Naming PURGE in any ACL turns it on for every client that is allowed. Where the operator has done
 * that, their rules decide, and we must not keep it on after they have taken those out. */
static void write_removal(struct buffer *out, const struct survey *survey)
{
    if (operator_purges(survey->conf)) {
        buffer_printf(out, "acl inkling_opens method CONNECT\n"
                           "acl inkling_drop all-of inkling_probe !inkling_read !inkling_opens\n");
        return;
    }
    /* At both gates, unless the first would refuse a client that is now asked for its login. */
    bool second_only = squid_conf_last(survey->conf, "auth_param") && !survey->passed_early;
    buffer_printf(out,
                  "acl inkling_drop method DROP PURGE\n"
                  "acl inkling_purge method PURGE\n"
                  "%s deny inkling_purge !inkling_port\n",
                  second_only ? "adapted_http_access" : "http_access");
}

static void write_port(struct buffer *out, const struct survey *survey)
{
    buffer_printf(out,
                  "\n# The port through which inkling prefetches, and reads Squid's counters.\n"
                  "http_port %s name=inkling\n" ACL_PORT_LINE "\n"
                  "acl inkling_daemon src 127.0.0.0/8 ::1",
                  ports_prefetch_word(survey->settings).text);
    if (!address_is_loopback(&survey->daemon))
        buffer_printf(out, " %s", address_format(&survey->daemon).text);
    buffer_printf(out, "\nacl inkling_read method GET HEAD\n"
                       "acl inkling_prefetch req_header Sec-Purpose ^prefetch\n"
                       "acl inkling_probe req_header Cache-Control only-if-cached\n"
                       "acl inkling_relayed req_header X-Forwarded-For .\n"
                       "acl inkling_counters urlpath_regex ^/squid-internal-mgr/counters$\n");
    write_removal(out, survey);
    buffer_printf(out, "http_access deny inkling_port !inkling_daemon\n"
                       "http_access deny inkling_port !inkling_read !inkling_drop\n"
                       "http_access deny inkling_port inkling_drop !inkling_probe\n"
                       "http_access deny inkling_port inkling_relayed\n"
                       "http_access allow inkling_port manager inkling_counters !inkling_prefetch\n"
                       "http_access deny inkling_port manager\n");
}

void snippet_own_ports(struct buffer *out, const struct survey *survey)
{
    buffer_printf(out, "\n# Nobody reaches inkling's ports through Squid: they would arrive as "
                       "localhost.\n"
                       "# Squid files its icons and reports under its first port, which may be "
                       "inkling's.\n"
                       "acl inkling_loopback dst 127.0.0.0/8 0.0.0.0/32 ::1/128 ::/128\n"
                       "acl inkling_internal urlpath_regex ^/squid-internal-(static|mgr)/\n"
                       "acl inkling_internal_read all-of inkling_read inkling_internal\n");
    for (size_t i = 0; i < survey->own.count; i++) {
        const struct endpoint *own = &survey->own.items[i];
        bool anywhere = address_is_unspecified(&own->address);
        bool loopback = address_is_loopback(&own->address);
        buffer_printf(out, "acl inkling_own_%zu port %u\n", i, own->port);
        if (!anywhere && !loopback)
            buffer_printf(out, "acl inkling_host_%zu dst %s\n", i,
                          address_format(&own->address).text);
        buffer_printf(out, "http_access deny inkling_own_%zu%s", i,
                      i ? "" : " !inkling_internal_read");
        if (loopback)
            buffer_printf(out, " inkling_loopback");
        else if (!anywhere)
            buffer_printf(out, " inkling_host_%zu", i);
        buffer_add(out, SPAN("\n"));
    }
}

/* Writes what is left of a network without the allowed ones, halving it as often as needed.
 * Squid's dst matches if any address of a name does, so "private and not allowed" in two ACLs
 * would let through a name that has one address of each kind. */
static void write_remainder(struct buffer *out, struct network network,
                            const struct networks *allowed)
{
    bool overlaps = false;
    for (size_t i = 0; i < allowed->count; i++) {
        const struct network *other = &allowed->items[i];
        if (other->bits <= network.bits && network_contains(other, &network.address))
            return;
        overlaps |= network_contains(&network, &other->address);
    }
    if (!overlaps) {
        buffer_printf(out, "acl inkling_private dst %s\n", network_format(&network).text);
        return;
    }
    unsigned bit = network.bits++;
    write_remainder(out, network, allowed);
    network.address.bytes[bit / 8] |= (uint8_t)(0x80 >> bit % 8);
    write_remainder(out, network, allowed);
}

void snippet_private(struct buffer *out, const struct survey *survey, const char *prefetches)
{
    struct networks private = networks_private();
    struct buffer lines = {0};
    for (size_t i = 0; i < private.count; i++)
        write_remainder(&lines, private.items[i], &survey->settings->fetch_allow_networks);
    if (lines.length)
        buffer_printf(out,
                      "\n# Prefetches reach no local or private address outside "
                      "fetch.allow_networks, and no\n"
                      "# name that Squid cannot resolve, since a parent might resolve it to one.\n"
                      "%s"
                      "acl inkling_resolved dst all\n"
                      "deny_info ERR_DNS_FAIL inkling_resolved\n"
                      "http_access deny %s inkling_private\n"
                      "http_access deny %s !inkling_resolved\n",
                      buffer_text(&lines), prefetches, prefetches);
    buffer_free(&lines);
}

static void write_prefetches(struct buffer *out, const struct survey *survey)
{
    buffer_printf(out, "\n# The port serves prefetches and cache probes, and nothing else.\n"
                       "acl inkling_web proto HTTP HTTPS\n"
                       "acl inkling_https proto HTTPS\n"
                       "http_access deny inkling_port !inkling_web\n"
                       "http_access deny inkling_port !inkling_prefetch !inkling_probe\n");
    if (survey->https_route == HTTPS_REFUSED)
        buffer_printf(out, "# A cache_peer would get an HTTPS prefetch outside any tunnel.\n"
                           "http_access deny inkling_port inkling_https !inkling_probe\n");
    if (survey->own_store)
        buffer_printf(out, "# The workers have stores of their own, and a prefetch can abort one.\n"
                           "http_access deny inkling_port all\n");
    if (survey->holds_back)
        buffer_printf(out, "# reply_header_access hides Vary, so a personal page looks shared.\n"
                           "http_access deny inkling_port !inkling_probe\n");
}

/* Repeats the http_access rules that were written from `start` on. */
static void write_second_gate(struct buffer *out, size_t start)
{
    struct buffer rules = {0};
    for (struct span rest = span_after(buffer_span(out), start); rest.length;) {
        struct span line = span_cut(&rest, '\n');
        if (span_starts(line, SPAN("http_access ")))
            buffer_printf(&rules, "adapted_%.*s\n", SPAN_ARGS(line));
    }
    buffer_printf(out,
                  "\n# The same guards at Squid's second gate, where they hold although an earlier "
                  "rule has\n"
                  "# allowed the request, or a rewriter has changed its URL.\n%s",
                  buffer_text(&rules));
    buffer_free(&rules);
}

static void write_admission(struct buffer *out, const struct survey *survey)
{
    buffer_printf(out, "\n# No later rule sees a prefetch, so none asks it for proxy credentials.\n"
                       "http_access allow inkling_port\n");
    if (squid_conf_last(survey->conf, "http_access"))
        snippet_keep_default(out, survey, "http_access", NULL, true);
}

static void write_direct_https(struct buffer *out, const struct survey *survey)
{
    buffer_printf(out,
                  "\n# HTTPS prefetches go direct, as users' tunnels do. A cache_peer would get "
                  "them in clear.\n"
                  "always_direct allow inkling_port inkling_https\n");
    if (squid_conf_last(survey->conf, "always_direct"))
        snippet_keep_default(out, survey, "always_direct", NULL, true);
}

static void write_manager_guard(struct buffer *out, const struct survey *survey)
{
    buffer_printf(out, "\n# A read of the counters never leaves this Squid.\n"
                       "miss_access deny inkling_port manager !inkling_own_0\n");
    snippet_keep_default(out, survey, "miss_access", NULL, false);
}

/* A rule for this header would override the operator's rule for All, for users too. */
static void write_forwarded_for(struct buffer *out, const struct survey *survey)
{
    if (squid_conf_next_for(survey->conf, "request_header_access", "All", NULL))
        return;
    buffer_printf(out, "\n# An origin might trust a request that claims to come from localhost.\n"
                       "request_header_access X-Forwarded-For deny inkling_port\n");
    snippet_keep_default(out, survey, "request_header_access", "X-Forwarded-For", false);
}

void snippet_access(struct buffer *out, const struct survey *survey)
{
    size_t start = out->length;
    write_port(out, survey);
    snippet_own_ports(out, survey);
    snippet_private(out, survey, "inkling_port");
    write_prefetches(out, survey);
    write_second_gate(out, start);
    /* At the first gate if possible, where the URL is still the one that a user would ask for. */
    snippet_denials(out, survey, survey->admitted_early ? "adapted_http_access" : "http_access");
    snippet_keep_default(out, survey, "adapted_http_access", NULL, false);
    write_admission(out, survey);
    if (survey->https_route == HTTPS_DIRECT)
        write_direct_https(out, survey);
    write_manager_guard(out, survey);
    write_forwarded_for(out, survey);
}
