#include "squid/long_term.h"

#include "squid/snippet/access.h"
#include "squid/storage.h"

#include <inttypes.h>

/* For headers, partly filled blocks, and Squid's own low-water mark. */
enum {
    ROOM_FACTOR = 2,
    SPARE_MB = 64,
    SPARE_HEADER_KB = 64,
};

/* Both Squids must agree on where a name leads and on how long an object is fresh. */
static const char *const shared_directives[] = {
    "append_domain",       "cache_effective_group",   "cache_effective_user",  "cache_mgr",
    "dns_defnames",        "dns_nameservers",         "dns_timeout",           "hosts_file",
    "max_filedescriptors", "minimum_expiry_time",     "refresh_pattern",       "connect_timeout",
    "read_timeout",        "request_header_max_size", "reply_header_max_size",
};

static void write_identity(struct buffer *out, const char *folder)
{
    buffer_printf(out,
                  "# The long-term Squid. `inkling squid-conf --long-term` fitted this file to\n"
                  "# inkling's settings and the front Squid's, so run that again when either "
                  "changes.\n"
                  "visible_hostname " LONG_TERM_NAME "\n"
                  "pid_filename %s/squid.pid\n"
                  "cache_log %s/cache.log\n"
                  "coredump_dir %s\n"
                  "netdb_filename none\n"
                  "pinger_enable off\n"
                  "digest_generation off\n"
                  "shutdown_lifetime 1 second\n"
                  "\n# It records no request, and adds nothing to what origins are told.\n"
                  "access_log none\n"
                  "forwarded_for transparent\n"
                  "via off\n",
                  folder, folder, folder);
}

static void write_shared(struct buffer *out, const struct squid_conf *front)
{
    buffer_printf(out, "\n# As in the front Squid.\n");
    for (size_t i = 0; i < sizeof shared_directives / sizeof *shared_directives; i++)
        FOR_DIRECTIVES (line, front, shared_directives[i])
            for (size_t word = 0; word < line->count; word++)
                buffer_printf(out, "%s%c", line->words[word], word + 1 < line->count ? ' ' : '\n');
}

static void write_store(struct buffer *out, const struct survey *survey)
{
    const struct settings *settings = survey->settings;
    uint64_t most = storage_most_bytes(survey->conf, (uint64_t)settings->fetch_max_object_size);
    uint64_t bytes = (uint64_t)((double)settings->tier_cache_size * settings->tier_long_share);
    buffer_printf(out,
                  "\n# inkling chooses what leaves, so there is room to spare.\n"
                  "maximum_object_size %" PRIu64 " KB\n"
                  "cache_mem 16 MB\n"
                  "cache_dir aufs %s/store %" PRIu64 " 16 64\n",
                  most / 1024 + SPARE_HEADER_KB, settings->tier_dir,
                  (bytes * ROOM_FACTOR >> 20) + SPARE_MB);
}

static void write_access(struct buffer *out, const struct survey *survey)
{
    buffer_printf(out,
                  "\n# One port for the front Squid's misses, and one for inkling.\n"
                  "http_port %s name=parent\n"
                  "http_port %s name=promotion\n"
                  "acl inkling_promotion myportname promotion\n"
                  "acl inkling_local src 127.0.0.0/8 ::1\n"
                  "acl inkling_http proto HTTP\n"
                  "acl inkling_read method GET HEAD\n"
                  "acl inkling_purge method PURGE\n"
                  "acl inkling_relayed req_header X-Forwarded-For .\n"
                  "acl inkling_prefetch req_header Sec-Purpose ^prefetch\n"
                  "acl inkling_counters urlpath_regex ^/squid-internal-mgr/counters$\n"
                  "http_access deny !inkling_local\n"
                  "http_access deny !inkling_http\n"
                  "http_access deny inkling_promotion inkling_relayed\n"
                  "http_access allow inkling_promotion inkling_purge\n"
                  "http_access deny inkling_purge\n"
                  "http_access deny !inkling_read\n"
                  "http_access allow inkling_promotion manager inkling_counters\n"
                  "http_access deny manager\n",
                  endpoint_format(&survey->settings->tier_parent).text,
                  endpoint_format(&survey->settings->tier_promotion).text);
    snippet_own_ports(out, survey);
    buffer_printf(out, "\n# The front Squid has checked the address, but this one looks it up "
                       "again. A user's\n"
                       "# own prefetch never comes here.\n");
    snippet_private(out, survey, "inkling_prefetch");
    buffer_printf(
        out,
        "http_access allow all\n"
        "\n# Tells the front Squid of a hit. Its ACLs see only the first X-Cache header.\n"
        "acl inkling_stayed hier_code HIER_NONE\n"
        "acl inkling_served http_status 200 206 304\n"
        "reply_header_add Cache-Status \"" LONG_TERM_NAME ";hit\" inkling_stayed inkling_served\n");
}

static void write_promotions(struct buffer *out, const struct survey *survey)
{
    struct endpoint front = endpoint_reachable(survey->settings->squid_proxy);
    buffer_printf(out,
                  "\n# Only promotions are stored. They come from the front Squid's cache or not "
                  "at all.\n"
                  "store_miss deny !inkling_promotion\n"
                  "cache_peer %s parent %u 0 name=front no-query no-digest no-netdb-exchange "
                  "connect-timeout=1\n"
                  "cache_peer_access front allow inkling_promotion\n"
                  "cache_peer_access front deny all\n"
                  "never_direct allow inkling_promotion\n"
                  "always_direct allow !inkling_promotion\n"
                  "request_header_add Cache-Control only-if-cached inkling_promotion\n",
                  address_format(&front.address).text, front.port);
}

void long_term_write(struct buffer *out, const struct survey *survey)
{
    write_identity(out, survey->settings->tier_dir);
    write_shared(out, survey->conf);
    write_store(out, survey);
    write_access(out, survey);
    write_promotions(out, survey);
}
