#include "wire/http/http.h"

#include "wire/http/fetch_metadata.h"
#include "wire/http/vary.h"

static const char *const reply_names[REPLY_HEADER_COUNT] = {
    [HEADER_CACHE_CONTROL] = "Cache-Control",
    [HEADER_PRAGMA] = "Pragma",
    [HEADER_EXPIRES] = "Expires",
    [HEADER_DATE] = "Date",
    [HEADER_AGE] = "Age",
    [HEADER_LAST_MODIFIED] = "Last-Modified",
    [HEADER_VARY] = "Vary",
    [HEADER_CONTENT_TYPE] = "Content-Type",
    [HEADER_CONTENT_LENGTH] = "Content-Length",
    [HEADER_CONTENT_RANGE] = "Content-Range",
    [HEADER_RETRY_AFTER] = "Retry-After",
    [HEADER_ETAG] = "ETag",
    [HEADER_ALLOW_ORIGIN] = "Access-Control-Allow-Origin",
    [HEADER_LINK] = "Link",
};

const char *http_reply_header_name(enum reply_header header)
{
    return reply_names[header];
}

bool http_next_header(struct span *rest, struct span *name, struct span *value)
{
    for (;;) {
        struct span line = span_trim(span_cut(rest, '\n'));
        if (!line.length)
            return false;
        *value = line;
        *name = span_cut(value, ':');
        if (name->length < line.length) {
            *value = span_trim(*value);
            return true;
        }
    }
}

struct span http_find_header(struct span head, struct span name)
{
    span_cut(&head, '\n');
    for (struct span found, value; http_next_header(&head, &found, &value);)
        if (span_equal_nocase(found, name))
            return value;
    return (struct span){0};
}

/* The first byte settles most comparisons. */
static inline bool is_named(struct span name, const char *known)
{
    return name.length && (name.data[0] | 0x20) == (known[0] | 0x20) &&
           span_equal_nocase(name, span_of(known));
}

/* Adds a header's line to its value, joined as Squid joins them. False if there is no room. */
static bool join(struct span *joined, struct span value, struct http_scratch *scratch, size_t *used)
{
    if (!joined->length || !value.length) {
        *joined = value.length ? value : *joined;
        return true;
    }
    size_t length = joined->length + 2 + value.length;
    if (length > sizeof scratch->text - *used)
        return false;
    char *out = scratch->text + *used;
    memcpy(out, joined->data, joined->length);
    out[joined->length] = ',';
    out[joined->length + 1] = ' ';
    memcpy(out + joined->length + 2, value.data, value.length);
    *joined = (struct span){out, length};
    *used += length;
    return true;
}

enum destination http_destination(struct span fetch_destination, struct span accept)
{
    if (span_equal_nocase(fetch_destination, SPAN("document")))
        return DESTINATION_PAGE;
    if (span_ends_nocase(fetch_destination, SPAN("frame")))
        return DESTINATION_FRAME;
    if (fetch_destination.length || span_starts(accept, SPAN("image/")) ||
        span_starts(accept, SPAN("text/css")))
        return DESTINATION_EMBEDDED;
    return span_starts(accept, SPAN("text/html")) ? DESTINATION_PAGE : DESTINATION_UNKNOWN;
}

static struct byte_range read_range(struct span header)
{
    struct byte_range range = {.first = header.length ? BYTE_RANGE_FAR : 0,
                               .is_asked = header.length > 0};
    uint64_t first;
    uint64_t last;
    if (!span_equal_nocase(span_cut(&header, '='), SPAN("bytes")) || span_has(header, ',') ||
        !span_to_number(span_cut(&header, '-'), &first) || first >= BYTE_RANGE_FAR)
        return range;
    range.first = first;
    if (span_to_number(header, &last) && last >= first && last < BYTE_RANGE_FAR)
        range.length = last - first + 1;
    return range;
}

void http_note_range(struct request_event *event, struct span header)
{
    event->range = read_range(header);
    event->ranged |= event->range.is_asked && (event->range.first || event->range.length);
}

bool http_is_reload(struct span control)
{
    return span_contains_nocase(control, SPAN("no-cache")) ||
           span_contains_nocase(control, SPAN("no-store")) ||
           span_contains_nocase(control, SPAN("max-age=0"));
}

/* False if the header means nothing here. */
static bool read_request_header(struct request_event *event, struct span name, struct span value,
                                struct span metadata[FETCH_HEADER_COUNT])
{
    for (enum fetch_header header = 0; header < FETCH_HEADER_COUNT; header++)
        if (is_named(name, fetch_metadata_name(header))) {
            metadata[header] = value;
            return true;
        }
    if (is_named(name, "Referer"))
        event->referrer = value;
    else if (is_named(name, "Cookie"))
        event->has_cookie = true;
    else if (is_named(name, "Authorization"))
        event->authorized = true;
    else if (is_named(name, "Range"))
        http_note_range(event, value);
    else if (is_named(name, "Sec-Purpose"))
        event->speculative = true;
    else if (is_named(name, "Cache-Control") || is_named(name, "Pragma"))
        event->reload |= http_is_reload(value);
    else
        return false;
    return true;
}

bool http_parse_request(struct span head, struct request_event *event, struct http_scratch *scratch)
{
    struct span line = span_trim(span_cut(&head, '\n'));
    struct span method = span_cut(&line, ' ');
    *event = (struct request_event){
        .time_ms = event->time_ms,
        .client = event->client,
        .label = event->label,
        .squid = event->squid,
        .url = span_cut(&line, ' '),
        .is_get = span_equal(method, SPAN("GET")),
        .tunnel = span_equal(method, SPAN("CONNECT")),
    };

    struct span repeatable[VARY_HEADER_COUNT];
    for (enum vary_header header = 0; header < VARY_HEADER_COUNT; header++)
        repeatable[header] = span_of(vary_header_name(header));
    struct span metadata[FETCH_HEADER_COUNT] = {{0}};
    size_t used = 0;
    for (struct span name, value; http_next_header(&head, &name, &value);) {
        enum vary_header header = 0;
        while (header < VARY_HEADER_COUNT && (name.length != repeatable[header].length ||
                                              !span_equal_nocase(name, repeatable[header])))
            header++;
        if (header < VARY_HEADER_COUNT)
            join(&event->headers[header], value, scratch, &used);
        else if (!read_request_header(event, name, value, metadata))
            event->unusual_headers |= unusual_header_bit(name);
    }
    event->fetch_metadata = fetch_metadata_pack(metadata);
    event->destination = http_destination(metadata[FETCH_DEST], event->headers[VARY_ACCEPT]);
    return method.length && event->url.length && line.length;
}

bool http_parse_reply(struct span head, int64_t now_s, struct reply_facts *facts,
                      struct http_scratch *scratch)
{
    struct span line = span_trim(span_cut(&head, '\n'));
    uint64_t status;
    if (!span_has(span_cut(&line, ' '), '/') || !span_to_number(span_cut(&line, ' '), &status) ||
        status > 999)
        return false;

    struct span headers[REPLY_HEADER_COUNT] = {{0}};
    size_t used = 0;
    bool whole = true;
    for (struct span name, value; http_next_header(&head, &name, &value);)
        for (size_t header = 0; header < REPLY_HEADER_COUNT; header++)
            if (is_named(name, reply_names[header]))
                whole &= join(&headers[header], value, scratch, &used) || header == HEADER_LINK;
    *facts = freshness_judge((unsigned)status, headers, now_s);
    facts->cors = facts->cors ? facts->cors : CORS_NONE;
    /* The line that did not fit may be the one that forbids storing. */
    facts->storable &= whole;
    facts->shareable &= whole;
    return true;
}
