#include "config.h"

#include "daemon/fetch/ask_headers.h"

#include "base/alloc.h"
#include "base/buffer.h"
#include "base/url.h"
#include "wire/feed.h"
#include "wire/http/fetch_metadata.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

void ask_headers_add_line(struct curl_slist **list, const char *line)
{
    *list = curl_slist_append(*list, line);
    if (!*list)
        abort();
}

void ask_headers_add(struct curl_slist **list, const char *name, struct span value)
{
    struct buffer line = {0};
    buffer_add(&line, span_of(name));
    buffer_add(&line, value.length ? SPAN(": ") : SPAN(":"));
    buffer_add(&line, value);
    ask_headers_add_line(list, buffer_text(&line));
    buffer_free(&line);
}

static void add_expectations(struct curl_slist **list, const struct expected_reply *expected)
{
    struct buffer words = {0};
    int digits =
        snprintf(NULL, 0, "%" PRIu64, expected->size ? expected->size : expected->least_bytes);
    if (expected->contents && !(expected->contents & 1 << CONTENT_HTML))
        buffer_printf(&words, EXPECT_NO_HTML " ");
    if (expected->cors > CORS_NONE)
        buffer_printf(&words, EXPECT_CORS " ");
    if (digits >= EXPECT_LEAST_DIGITS)
        buffer_printf(&words, EXPECT_DIGITS, MIN_OF(digits, EXPECT_MOST_DIGITS));
    if (words.length) {
        ask_headers_add(list, EXPECT_HEADER, buffer_span(&words));
        ask_headers_add(list, "Connection", SPAN(EXPECT_HEADER)); /* so the origin never sees it */
    }
    buffer_free(&words);
}

struct curl_slist *ask_headers(const struct ask *ask, const struct settings *settings,
                               bool only_if_cached)
{
    struct curl_slist *list = NULL;
    struct url url = {0};
    url_parse(ask->url, &url);
    ask_headers_add(&list, "Host", url.authority);
    ask_headers_add(&list, "Sec-Purpose", SPAN("prefetch"));
    if (ask->min_fresh_s) {
        char directive[32];
        snprintf(directive, sizeof directive, "min-fresh=%u", ask->min_fresh_s);
        ask_headers_add(&list, "Cache-Control", span_of(directive));
    }
    if (ask->accepts_stale)
        ask_headers_add(&list, "Cache-Control", SPAN("max-stale"));
    if (!(ask->vary & 1 << VARY_USER_AGENT) && !ask->headers[VARY_USER_AGENT].length)
        ask_headers_add(&list, "User-Agent", SPAN(PACKAGE_NAME "/" PACKAGE_VERSION));
    for (enum vary_header header = 0; header < VARY_HEADER_COUNT; header++)
        if (ask->vary & 1U << header || ask->headers[header].length)
            ask_headers_add(&list, vary_header_name(header), ask->headers[header]);
    for (enum fetch_header header = 0; ask->fetch_metadata && header < FETCH_HEADER_COUNT; header++)
        ask_headers_add(&list, fetch_metadata_name(header),
                        fetch_metadata_value(ask->fetch_metadata, header));
    if (ask->referrer.length) {
        struct buffer referrer = {0};
        buffer_printf(&referrer, "%.*s/", SPAN_ARGS(ask->referrer));
        ask_headers_add(&list, "Referer", buffer_span(&referrer));
        buffer_free(&referrer);
    }
    if (only_if_cached)
        ask_headers_add(&list, settings->squid_carp ? ARRAY_PROBE_HEADER : "Cache-Control",
                        SPAN("only-if-cached"));
    else
        add_expectations(&list, &ask->expected);
    return list;
}
