#include "wire/log/values.h"

#include "wire/log/fields.h"

const char *values_header_name(enum role role)
{
    static const char *const names[ROLE_VARY_HEADER] = {
        [ROLE_PURPOSE] = "Sec-Purpose",
        [ROLE_AUTHORIZATION] = "Authorization",
        [ROLE_REFERRER] = "Referer",
        [ROLE_DESTINATION] = "Sec-Fetch-Dest",
        [ROLE_REQUEST_CONTROL] = "Cache-Control",
    };
    return role >= ROLE_REPLY_HEADER
               ? http_reply_header_name((enum reply_header)(role - ROLE_REPLY_HEADER))
           : role >= ROLE_VARY_HEADER
               ? vary_header_name((enum vary_header)(role - ROLE_VARY_HEADER))
               : names[role];
}

static enum role role_among(struct span name, enum role first, enum role end)
{
    for (enum role role = first; role < end; role++)
        if (span_equal_nocase(name, span_of(values_header_name(role))))
            return role;
    return ROLE_NONE;
}

enum role values_request_role(struct span name)
{
    return span_equal_nocase(name, SPAN("Host"))
               ? ROLE_HOST
               : role_among(name, ROLE_PURPOSE, ROLE_REPLY_HEADER);
}

enum role values_reply_role(struct span name)
{
    return role_among(name, ROLE_REPLY_HEADER, ROLE_COUNT);
}

/* Milliseconds, or else seconds with a point. */
static bool read_duration(struct span text, uint64_t *duration_ms)
{
    int64_t fractional_ms;
    if (field_amount(text, duration_ms))
        return true;
    if (!span_has(text, '.') || !field_stamp(text, &fractional_ms))
        return false;
    *duration_ms = (uint64_t)fractional_ms;
    return true;
}

static bool read_times(const struct values *values, struct log_line *line)
{
    const bool *has = values->has;
    const struct span *texts = values->texts;
    uint64_t duration_ms = 0;
    uint64_t fraction_ms = 0;
    if ((has[ROLE_DURATION] && !read_duration(texts[ROLE_DURATION], &duration_ms)) ||
        (has[ROLE_MILLISECONDS] && !field_amount(texts[ROLE_MILLISECONDS], &fraction_ms)) ||
        duration_ms > UINT32_MAX || fraction_ms > 999)
        return false;
    line->duration_ms = (uint32_t)duration_ms;
    if (has[ROLE_START])
        return field_stamp(texts[ROLE_START], &line->start_ms);
    int64_t end_ms = values->date_ms;
    if (has[ROLE_STAMP] && !field_stamp(texts[ROLE_STAMP], &end_ms))
        return false;
    line->start_ms = end_ms + (int64_t)fraction_ms - (int64_t)duration_ms;
    return true;
}

static bool is_given(struct span value)
{
    return value.length && !field_is_absent(value);
}

static void add_header(struct buffer *out, const struct values *values, enum role role)
{
    if (!is_given(values->texts[role]))
        return;
    if (values->quoted)
        field_unquote(out, values->texts[role]);
    else
        buffer_add(out, values->texts[role]);
}

static void read_request_headers(struct log_parser *parser, const struct values *values,
                                 struct log_line *line)
{
    struct buffer *value = &parser->reply_head; /* which is not in use yet */
    bool any = false;
    field_begin_request(parser);
    for (enum role role = ROLE_PURPOSE; role < ROLE_REPLY_HEADER; role++) {
        if (!is_given(values->texts[role]))
            continue;
        buffer_clear(value);
        add_header(value, values, role);
        field_add_request_header(parser, values_header_name(role), buffer_span(value));
        any = true;
    }
    if (any)
        field_end_request(parser, line);
}

static void read_reply_headers(struct log_parser *parser, const struct values *values,
                               struct log_line *line)
{
    struct buffer *joined = &parser->reply_head;
    size_t starts[REPLY_HEADER_COUNT + 1] = {0};
    buffer_clear(joined);
    for (size_t i = 0; i < REPLY_HEADER_COUNT; i++) {
        add_header(joined, values, (enum role)(ROLE_REPLY_HEADER + i));
        starts[i + 1] = joined->length;
    }
    struct span headers[REPLY_HEADER_COUNT];
    for (size_t i = 0; i < REPLY_HEADER_COUNT; i++)
        headers[i] = span_after(span_first(buffer_span(joined), starts[i + 1]), starts[i]);
    struct reply_facts facts = freshness_judge(line->status, headers, line->start_ms / 1000);
    field_facts(parser, &facts, line);
}

static void read_headers(struct log_parser *parser, const struct values *values,
                         struct log_line *line)
{
    if (values->has[ROLE_REQUEST_HEAD])
        field_request_head(parser, values->texts[ROLE_REQUEST_HEAD], line);
    else
        read_request_headers(parser, values, line);
    /* The note that stands for Authorization is in no head. */
    parser->request.authorized |= is_given(values->texts[ROLE_AUTHORIZATION]);
    /* Without Cache-Control, the other headers do not tell whether a reply may be stored. */
    if (values->has[ROLE_REPLY_HEAD])
        field_reply_head(parser, values->texts[ROLE_REPLY_HEAD], line);
    else if (values->has[ROLE_REPLY_HEADER + HEADER_CACHE_CONTROL])
        read_reply_headers(parser, values, line);
}

bool values_read(struct log_parser *parser, const struct values *values, struct log_line *line)
{
    const bool *has = values->has;
    const struct span *texts = values->texts;
    if (!read_times(values, line) ||
        !field_amount(texts[has[ROLE_BYTES] ? ROLE_BYTES : ROLE_TOTAL_BYTES], &line->bytes))
        return false;

    struct span status = texts[has[ROLE_STATUS] ? ROLE_STATUS : ROLE_UPSTREAM_STATUS];
    line->status = 200;
    /* A hit has no upstream status. */
    if ((has[ROLE_STATUS] || is_given(status)) && !field_status(status, line))
        return false;
    line->method = (uint8_t)(has[ROLE_METHOD] ? field_method(texts[ROLE_METHOD]) : METHOD_GET);
    line->url = texts[has[ROLE_URL] ? ROLE_URL : ROLE_PATH];
    line->client = texts[ROLE_CLIENT];
    line->host = texts[ROLE_HOST];
    /* Through a parent, the address is the parent's. */
    if (!span_contains_nocase(texts[ROLE_ROUTE], SPAN("PARENT")))
        line->server = texts[ROLE_SERVER];
    if (has[ROLE_RESULT]) {
        field_result(parser, texts[ROLE_RESULT], line);
        field_route(texts[ROLE_ROUTE], line);
    }
    read_headers(parser, values, line);
    return line->url.length;
}
