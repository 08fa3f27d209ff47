#include "wire/http/cache_status.h"

#include "wire/http/http.h"

/* Each cache on the way appends its own: X-Cache from Squid 5, Cache-Status from later ones. */
static void read_hits(struct span list, bool old_form, struct span *last_hit,
                      struct cache_status *out)
{
    while (list.length) {
        struct span item = span_trim(span_cut(&list, ','));
        out->hit =
            old_form ? span_starts(item, SPAN("HIT")) : span_contains_nocase(item, SPAN(";hit"));
        out->hit_above = *last_hit;
        *last_hit = out->hit ? item : (struct span){0};
    }
}

static enum route read_route(struct span code)
{
    if (!code.length)
        return ROUTE_UNKNOWN;
    if (span_ends_nocase(code, SPAN("HIER_NONE")))
        return ROUTE_NONE;
    return span_ends_nocase(code, SPAN("HIER_DIRECT")) ? ROUTE_DIRECT : ROUTE_PEER;
}

struct cache_status cache_status_read(struct span head)
{
    struct cache_status cache = {0};
    struct span last_hit = {0};
    struct span own = {0};
    struct span error = {0};
    span_cut(&head, '\n');
    for (struct span name, value; http_next_header(&head, &name, &value);) {
        bool old_form = span_equal_nocase(name, SPAN("X-Cache"));
        if (old_form || span_equal_nocase(name, SPAN("Cache-Status")))
            read_hits(value, old_form, &last_hit, &cache);
        else if (span_equal_nocase(name, SPAN("X-Squid-Error")))
            error = span_next_word(&value);
        else if (span_equal_nocase(name, SPAN(CACHE_STATUS_HEADER)))
            own = value;
        else if (span_equal_nocase(name, SPAN("Connection")))
            own = (struct span){0}; /* Squid writes this after all that came from upstream */
    }
    cache.route = read_route(span_next_word(&own));
    if (cache.route != ROUTE_UNKNOWN) {
        error = span_next_word(&own);
        cache.own_page = span_starts(error, SPAN("ERR_")) && !cache.hit;
    }
    cache.finishes = span_contains_nocase(own, SPAN(CACHE_STATUS_FINISHES));
    cache.collapses = span_contains_nocase(own, SPAN(CACHE_STATUS_COLLAPSES));
    cache.fetches_unread = span_contains_nocase(own, SPAN(CACHE_STATUS_UNREAD));
    cache.stuck = span_contains_nocase(own, SPAN(CACHE_STATUS_STUCK));
    cache.unresolved = span_equal(error, SPAN("ERR_DNS_FAIL"));
    cache.tls_failed = span_equal(error, SPAN("ERR_SECURE_CONNECT_FAIL"));
    cache.too_large = span_equal(error, SPAN("ERR_TOO_BIG"));
    cache.denied = span_ends_nocase(error, SPAN("_DENIED"));
    return cache;
}
