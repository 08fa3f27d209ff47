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
    struct values values;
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
        match->values.date_ms = time_ms;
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
            match->values.texts[item->role] = span_first(text, length);
            return true;
        }
    }
    return false;
}

bool logformat_parse(struct log_parser *parser, struct span text, struct log_line *line)
{
    const struct logformat *format = parser->custom;
    struct match match = {.parser = parser, .values = {.has = format->has, .quoted = true}};
    if (!take_literal(&text, format->before) || !match_from(&match, 0, text) ||
        !values_read(parser, &match.values, line))
        return false;
    if (!format->has[ROLE_CLIENT])
        line->client = span_first(text, 0);
    field_heads(parser, text, line);
    return true;
}
