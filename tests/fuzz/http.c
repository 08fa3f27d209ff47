/* An HTTP head, read as a request and as a reply, with its freshness and its links. */
#include "wire/http/http.h"
#include "base/url.h"
#include "fuzz.h"
#include "wire/http/cache_status.h"
#include "wire/http/link_header.h"
#include "wire/read/resolve.h"

enum {
    NOW_S = 1700000000
};

static bool is_borrowed(struct span part, struct span head, const struct http_scratch *scratch)
{
    return lies_within(part, head) ||
           lies_within(part, (struct span){scratch->text, sizeof scratch->text});
}

/* Whatever a link says, it leads to a URL of the same origin that is safe in a request line. */
static void check_links(struct span rest)
{
    struct url base;
    struct url target;
    struct buffer resolved = {0};
    const struct span page = SPAN("http://example.org/a/b/c?d");
    bool valid = url_parse(page, &base);
    assert(valid);
    const struct span header = rest;
    for (struct web_link link; link_header_next(&rest, &link);) {
        assert(lies_within(link.reference, header) && lies_within(link.relations, header));
        assert(!web_link_has_relation(&link, SPAN("preload")) ||
               span_contains_nocase(header, SPAN("preload")));
        if (!url_resolve_within(page, link.reference, &resolved))
            continue;
        valid = url_parse(buffer_span(&resolved), &target);
        assert(valid && span_equal_nocase(target.origin, base.origin));
        assert(strcspn(resolved.data, " \r\n#") == resolved.length);
    }
    buffer_free(&resolved);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct span head = {(const char *)data, size};
    struct http_scratch scratch;
    struct request_event request = {0};
    if (http_parse_request(head, &request, &scratch)) {
        assert(lies_within(request.url, head));
        for (size_t i = 0; i < VARY_HEADER_COUNT; i++) {
            assert(is_borrowed(request.headers[i], head, &scratch));
            assert(!span_has(request.headers[i], '\n'));
        }
        assert(request.authorized || !http_find_header(head, SPAN("Authorization")).length);
    }
    struct reply_facts facts = {0};
    if (http_parse_reply(head, NOW_S, &facts, &scratch)) {
        assert(facts.status <= 999);
        assert(is_borrowed(facts.links, head, &scratch));
        assert(!facts.storable ||
               !span_equal_nocase(http_find_header(head, SPAN("Cache-Control")), SPAN("no-store")));
        check_links(facts.links);
    }
    struct cache_status cache = cache_status_read(head);
    assert(lies_within(cache.hit_above, head));
    assert(cache.route == ROUTE_UNKNOWN || span_contains_nocase(head, SPAN(CACHE_STATUS_HEADER)));
    return 0;
}
