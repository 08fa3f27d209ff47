/* Matches a line to a logformat. Squid does not quote most values, so a value may hold the text
 * that follows it: each takes as little as it can, and more if the rest then fails. */
#include "wire/log/logformat.h"
#include "wire/log/logformat_items.h"

#include "base/calendar.h"
#include "wire/log/fields.h"

#include <time.h>

/* A line that needs more tries than this is given up, so no line can take long. */
enum {
    MOST_TRIES = 2048
};

struct match {
    struct log_parser *parser;
    struct span values[ROLE_COUNT];
    int64_t date_ms;
    unsigned tries;
};

static struct span skip_spaces(struct span text)
{
    while (text.length && *text.data == ' ')
        text = scan_skip(text, 1);
    return text;
}

/* A run of spaces matches any other, since padding varies and syslog may squeeze it. */
static bool take_literal(struct span *rest, struct span literal)
{
    for (size_t i = 0; i < literal.length; i++) {
        bool is_space = literal.data[i] == ' ';
        if (is_space && i && literal.data[i - 1] == ' ')
            continue;
        if (!rest->length || *rest->data != literal.data[i])
            return false;
        *rest = is_space ? skip_spaces(*rest) : scan_skip(*rest, 1);
    }
    return true;
}

static bool read_formatted_date(const char *format, struct span text, int64_t *time_ms,
                                size_t *length)
{
    char copy[128];
    struct tm parts = {.tm_year = 70, .tm_mday = 1};
    if (!span_copy_to(span_first(text, sizeof copy - 1), copy, sizeof copy))
        return false;
    const char *end = strptime(copy, format, &parts);
    if (!end || parts.tm_year < 70)
        return false;
    int64_t day_s = calendar_day_start((unsigned)parts.tm_year + 1900, (unsigned)parts.tm_mon + 1,
                                       (unsigned)parts.tm_mday);
    *time_ms =
        (day_s + parts.tm_hour * 3600 + parts.tm_min * 60 + parts.tm_sec - parts.tm_gmtoff) * 1000;
    *length = (size_t)(end - copy);
    return true;
}

static bool measure_date(struct match *match, const struct item *item, struct span text,
                         size_t *length)
{
    int64_t time_ms;
    *length = COMMON_DATE_BYTES;
    if (item->date_format ? !read_formatted_date(item->date_format, text, &time_ms, length)
                          : text.length < *length ||
                                !field_date(match->parser, span_first(text, *length), &time_ms))
        return false;
    if (item->role == ROLE_DATE)
        match->date_ms = time_ms;
    return true;
}

/* The least and the most bytes that the item's value may take. */
static bool measure(struct match *match, const struct item *item, struct span text, size_t *least,
                    size_t *most)
{
    *least = 0;
    *most = text.length;
    if (item->shape == SHAPE_WORD) {
        *most = scan_find(text, ' ', '\t');
    } else if (item->shape == SHAPE_NUMBER) {
        *least = span_starts(text, SPAN("-"));
        while (*least < text.length && scan_is_digit(text.data[*least]))
            ++*least;
        *most = *least;
        return *least;
    } else if (item->shape == SHAPE_DATE) {
        if (!measure_date(match, item, text, least))
            return false;
        *most = *least;
    }
    return true;
}

static size_t length_before_heads(struct span text)
{
    const char *open =
        span_ends_nocase(text, SPAN("]")) ? memmem(text.data, text.length, " [", 2) : NULL;
    return open ? (size_t)(open - text.data) : text.length;
}

static bool match_from(struct match *match, size_t index, struct span text)
{
    const struct logformat *format = match->parser->custom;
    if (index == format->count) {
        /* log_mime_hdrs adds to every format. */
        text = skip_spaces(text);
        return !text.length || (*text.data == '[' && text.data[text.length - 1] == ']');
    }
    const struct item *item = &format->items[index];
    if (item->padded)
        text = skip_spaces(text);
    size_t length;
    size_t most;
    if (!measure(match, item, text, &length, &most))
        return false;
    bool is_last = index + 1 == format->count;
    if (is_last && !item->after.length && item->shape == SHAPE_TEXT)
        length = most = length_before_heads(text);
    for (; length <= most; length++) {
        struct span rest = scan_skip(text, length);
        if (item->backslashed && length < most && *rest.data == '\\') {
            length++;
            continue;
        }
        if (item->padded && !span_starts(item->after, SPAN(" ")))
            rest = skip_spaces(rest);
        if (!take_literal(&rest, item->after) || (is_last && !item->after.length && length < most))
            continue;
        if (++match->tries > MOST_TRIES)
            return false;
        if (match_from(match, index + 1, rest)) {
            match->values[item->role] = span_first(text, length);
            return true;
        }
    }
    return false;
}

static bool read_times(const struct match *match, struct log_line *line)
{
    const bool *has = match->parser->custom->has;
    const struct span *values = match->values;
    uint64_t duration_ms = 0;
    uint64_t fraction_ms = 0;
    if ((has[ROLE_DURATION] && !field_amount(values[ROLE_DURATION], &duration_ms)) ||
        (has[ROLE_MILLISECONDS] && !field_amount(values[ROLE_MILLISECONDS], &fraction_ms)) ||
        duration_ms > UINT32_MAX || fraction_ms > 999)
        return false;
    line->duration_ms = (uint32_t)duration_ms;
    if (has[ROLE_START])
        return field_stamp(values[ROLE_START], &line->start_ms);
    int64_t end_ms = match->date_ms;
    if (has[ROLE_STAMP] && !field_stamp(values[ROLE_STAMP], &end_ms))
        return false;
    line->start_ms = end_ms + (int64_t)fraction_ms - (int64_t)duration_ms;
    return true;
}

static bool is_given(struct span value)
{
    return value.length && !field_is_absent(value);
}

static void read_reply_headers(const struct match *match, struct log_line *line)
{
    struct buffer *unquoted = &match->parser->head;
    size_t starts[REPLY_HEADER_COUNT + 1] = {0};
    buffer_clear(unquoted);
    for (size_t i = 0; i < REPLY_HEADER_COUNT; i++) {
        if (is_given(match->values[ROLE_REPLY_HEADER + i]))
            field_unquote(unquoted, match->values[ROLE_REPLY_HEADER + i]);
        starts[i + 1] = unquoted->length;
    }
    struct span headers[REPLY_HEADER_COUNT];
    for (size_t i = 0; i < REPLY_HEADER_COUNT; i++)
        headers[i] = span_after(span_first(buffer_span(unquoted), starts[i + 1]), starts[i]);
    struct reply_facts facts = freshness_judge(line->status, headers, line->start_ms / 1000);
    field_facts(&facts, line);
}

static void read_headers(const struct match *match, struct log_line *line)
{
    const bool *has = match->parser->custom->has;
    const struct span *values = match->values;
    line->speculative |= is_given(values[ROLE_PURPOSE]);
    line->authorized |= is_given(values[ROLE_AUTHORIZATION]);
    if (has[ROLE_REQUEST_HEAD])
        field_request_head(match->parser, values[ROLE_REQUEST_HEAD], line);
    /* Without Cache-Control, the other headers do not tell whether a reply may be stored. */
    if (has[ROLE_REPLY_HEAD])
        field_reply_head(match->parser, values[ROLE_REPLY_HEAD], line);
    else if (has[ROLE_REPLY_HEADER + HEADER_CACHE_CONTROL])
        read_reply_headers(match, line);
}

bool logformat_parse(struct log_parser *parser, struct span text, struct log_line *line)
{
    const struct logformat *format = parser->custom;
    const bool *has = format->has;
    struct match match = {.parser = parser};
    const struct span *values = match.values;
    if (!take_literal(&text, format->before) || !match_from(&match, 0, text) ||
        !read_times(&match, line) ||
        !field_amount(values[has[ROLE_BYTES] ? ROLE_BYTES : ROLE_TOTAL_BYTES], &line->bytes))
        return false;

    struct span status = values[has[ROLE_STATUS] ? ROLE_STATUS : ROLE_UPSTREAM_STATUS];
    line->status = 200;
    /* A hit has no upstream status. */
    if ((has[ROLE_STATUS] || is_given(status)) && !field_status(status, line))
        return false;
    line->method = (uint8_t)(has[ROLE_METHOD] ? field_method(values[ROLE_METHOD]) : METHOD_GET);
    line->url = values[has[ROLE_URL] ? ROLE_URL : ROLE_PATH];
    line->client = has[ROLE_CLIENT] ? values[ROLE_CLIENT] : span_first(text, 0);
    line->host = values[ROLE_HOST];
    if (has[ROLE_RESULT])
        field_result(parser, values[ROLE_RESULT], line);
    field_heads(parser, text, line);
    read_headers(&match, line);
    return line->url.length;
}
