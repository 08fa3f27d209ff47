#include "squid/snippet/snippet.h"

static void write_port(struct buffer *out, const struct survey *survey)
{
    buffer_printf(out,
                  "\n# The port through which inkling prefetches, and reads Squid's counters.\n"
                  "http_port %s name=inkling\n"
                  "acl inkling_port myportname inkling\n"
                  "acl inkling_daemon src 127.0.0.0/8 ::1",
                  endpoint_format(&survey->settings->squid_proxy).text);
    if (!address_is_loopback(&survey->daemon))
        buffer_printf(out, " %s", address_format(&survey->daemon).text);
    buffer_printf(out, "\nacl inkling_read method GET HEAD\n"
                       "acl inkling_relayed req_header X-Forwarded-For .\n"
                       "acl inkling_counters urlpath_regex ^/squid-internal-mgr/counters$\n"
                       "http_access deny inkling_port !inkling_daemon\n"
                       "http_access deny inkling_port !inkling_read\n"
                       "http_access deny inkling_port inkling_relayed\n"
                       "http_access allow inkling_port manager inkling_counters\n"
                       "http_access deny inkling_port manager\n");
}

void snippet_own_ports(struct buffer *out, const struct survey *survey)
{
    buffer_printf(out, "\n# Nobody reaches inkling's ports through Squid: they would arrive as "
                       "localhost.\n"
                       "# Squid files its own icons under its first port, which may be inkling's.\n"
                       "acl inkling_loopback dst 127.0.0.0/8 0.0.0.0/32 ::1/128 ::/128\n"
                       "acl inkling_icon urlpath_regex ^/squid-internal-static/\n"
                       "acl inkling_icon_read all-of inkling_read inkling_icon\n");
    for (size_t i = 0; i < survey->own.count; i++) {
        const struct endpoint *own = &survey->own.items[i];
        bool anywhere = address_is_unspecified(&own->address);
        bool loopback = address_is_loopback(&own->address);
        buffer_printf(out, "acl inkling_own_%zu port %u\n", i, own->port);
        if (!anywhere && !loopback)
            buffer_printf(out, "acl inkling_host_%zu dst %s\n", i,
                          address_format(&own->address).text);
        buffer_printf(out, "http_access deny inkling_own_%zu%s", i, i ? "" : " !inkling_icon_read");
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
                      "http_access deny %s inkling_private\n"
                      "http_access deny %s !inkling_resolved\n",
                      buffer_text(&lines), prefetches, prefetches);
    buffer_free(&lines);
}

static void write_prefetches(struct buffer *out)
{
    buffer_printf(out,
                  "\n# The port serves prefetches and cache probes, and nothing else. No later "
                  "rule sees\n"
                  "# them, so they are never asked for proxy credentials.\n"
                  "acl inkling_web proto HTTP HTTPS\n"
                  "acl inkling_prefetch req_header Sec-Purpose ^prefetch\n"
                  "acl inkling_probe req_header Cache-Control only-if-cached\n"
                  "http_access deny inkling_port !inkling_web\n"
                  "http_access deny inkling_port !inkling_prefetch !inkling_probe\n"
                  "http_access allow inkling_port\n");
}

/* Our rules would change the default that follows the operator's own miss_access rules. */
static void write_manager_guard(struct buffer *out, const struct survey *survey)
{
    if (squid_conf_last(survey->conf, "miss_access"))
        return;
    buffer_printf(out, "\n# Debian's rules let localhost ask any host for /squid-internal-mgr/.\n"
                       "miss_access deny inkling_port manager !inkling_own_0\n"
                       "miss_access deny inkling_port manager !inkling_counters\n");
}

/* A rule for this header would override the operator's rule for All, for users too, and would
 * change the default that follows their own rules for it. */
static void write_forwarded_for(struct buffer *out, const struct survey *survey)
{
    if (squid_conf_next_for(survey->conf, "request_header_access", "All", NULL) ||
        squid_conf_next_for(survey->conf, "request_header_access", "X-Forwarded-For", NULL))
        return;
    buffer_printf(out, "\n# An origin might trust a request that claims to come from localhost.\n"
                       "request_header_access X-Forwarded-For deny inkling_port\n");
}

void snippet_access(struct buffer *out, const struct survey *survey)
{
    write_port(out, survey);
    snippet_own_ports(out, survey);
    snippet_private(out, survey, "inkling_port");
    write_prefetches(out);
    write_manager_guard(out, survey);
    write_forwarded_for(out, survey);
}
