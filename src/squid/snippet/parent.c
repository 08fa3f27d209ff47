#include "squid/snippet/parent.h"

#include "squid/long_term.h"
#include "squid/snippet/defaults.h"
#include "wire/feed.h"

static void write_route(struct buffer *out, const struct endpoint *parent)
{
    buffer_printf(out,
                  "\n# Misses that a cache might answer pass through the long-term Squid. While "
                  "it is\n"
                  "# down they go direct. Its promotions arrive as probes, and are never sent "
                  "back.\n"
                  "cache_peer %s parent %u 0 name=inkling_long_term no-query no-digest "
                  "no-netdb-exchange connect-timeout=1\n"
                  "acl inkling_http proto HTTP\n"
                  "acl inkling_personal req_header Authorization .\n"
                  "acl inkling_url_login urllogin .\n"
                  "acl inkling_upgrade req_header Upgrade .\n"
                  "cache_peer_access inkling_long_term deny !inkling_read\n"
                  "cache_peer_access inkling_long_term deny !inkling_http\n"
                  "cache_peer_access inkling_long_term deny inkling_personal\n"
                  "cache_peer_access inkling_long_term deny inkling_url_login\n"
                  "cache_peer_access inkling_long_term deny inkling_upgrade\n"
                  "cache_peer_access inkling_long_term deny inkling_probe\n"
                  "cache_peer_access inkling_long_term deny manager\n"
                  "cache_peer_access inkling_long_term deny inkling_prefetch !inkling_port\n"
                  "cache_peer_access inkling_long_term allow all\n"
                  "# Squid would skip the parent for near origins.\n"
                  "minimum_direct_rtt 0\n"
                  "minimum_direct_hops 0\n",
                  address_format(&parent->address).text, parent->port);
}

void snippet_parent(struct buffer *out, const struct survey *survey)
{
    write_route(out, &survey->settings->tier_parent);
    buffer_printf(out,
                  "\n# A hit there is reported as one.\n"
                  "acl inkling_answered has response\n"
                  "acl inkling_long_hit rep_header Cache-Status " LONG_TERM_NAME ";hit\n"
                  "note " FEED_NOTE_LONG_TERM " hit inkling_answered inkling_long_hit\n"
                  "\n# A promoted copy is marked, so that it is not stored here a second time.\n"
                  "reply_header_add X-Inkling-Tier long-term inkling_port inkling_probe\n"
                  "acl inkling_long_copy rep_header X-Inkling-Tier long-term\n");
    buffer_printf(out, "store_miss deny inkling_long_copy\n");
    snippet_keep_default(out, survey, "store_miss", NULL, false);
}
