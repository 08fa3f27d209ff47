#include "wire/http/verdict.h"

#include "wire/http/http.h"

/* Each cache on the way appends its own: X-Cache from Squid 5, Cache-Status from later ones. */
static void read_hits(struct span list, bool old_form, struct span *last_hit, struct verdict *out)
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

struct verdict verdict_read(struct span head)
{
    struct verdict verdict = {0};
    struct span last_hit = {0};
    struct span own = {0};
    struct span error = {0};
    span_cut(&head, '\n');
    for (struct span name, value; http_next_header(&head, &name, &value);) {
        bool old_form = span_equal_nocase(name, SPAN("X-Cache"));
        if (old_form || span_equal_nocase(name, SPAN("Cache-Status")))
            read_hits(value, old_form, &last_hit, &verdict);
        else if (span_equal_nocase(name, SPAN("X-Squid-Error")))
            error = span_next_word(&value);
        else if (span_equal_nocase(name, SPAN(VERDICT_HEADER)))
            own = value;
        else if (span_equal_nocase(name, SPAN("Connection")))
            own = (struct span){0}; /* Squid writes this after all that came from upstream */
    }
    verdict.route = read_route(span_next_word(&own));
    if (verdict.route != ROUTE_UNKNOWN) {
        error = span_next_word(&own);
        verdict.own_page = span_starts(error, SPAN("ERR_")) && !verdict.hit;
    }
    verdict.finishes = span_contains_nocase(own, SPAN(VERDICT_FINISHES));
    verdict.collapses = span_contains_nocase(own, SPAN(VERDICT_COLLAPSES));
    verdict.stuck = span_contains_nocase(own, SPAN(VERDICT_STUCK));
    verdict.unresolved = span_equal(error, SPAN("ERR_DNS_FAIL"));
    verdict.too_large = span_equal(error, SPAN("ERR_TOO_BIG"));
    verdict.denied = span_ends_nocase(error, SPAN("_DENIED"));
    return verdict;
}
