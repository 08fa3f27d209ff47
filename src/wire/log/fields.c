#include "wire/log/fields.h"

#include "base/calendar.h"
#include "wire/feed.h"

#include <ctype.h>

static bool take_byte(struct span *rest, char byte)
{
    if (!rest->length || *rest->data != byte)
        return false;
    *rest = scan_skip(*rest, 1);
    return true;
}

static bool take_number(struct span *rest, size_t most_digits, unsigned most, unsigned *value)
{
    size_t count = 0;
    for (*value = 0; count < most_digits && count < rest->length; count++) {
        if (!scan_is_digit(rest->data[count]))
            break;
        *value = *value * 10 + (unsigned)(rest->data[count] - '0');
    }
    *rest = scan_skip(*rest, count);
    return count && *value <= most;
}

static bool take_day(struct span *rest, int64_t *time_s)
{
    unsigned year;
    unsigned month;
    unsigned day;
    if (rest->length > 4 && rest->data[4] == '-') {
        if (!take_number(rest, 4, 9999, &year) || !take_byte(rest, '-') ||
            !take_number(rest, 2, 12, &month) || !take_byte(rest, '-') ||
            !take_number(rest, 2, 31, &day))
            return false;
    } else {
        if (!take_number(rest, 2, 31, &day) || !take_byte(rest, '/') || rest->length < 3)
            return false;
        month = calendar_month(span_first(*rest, 3));
        *rest = scan_skip(*rest, 3);
        if (!take_byte(rest, '/') || !take_number(rest, 4, 9999, &year))
            return false;
    }
    if (year < 1970 || !month || !day)
        return false;
    *time_s = calendar_day_start(year, month, day);
    return true;
}

static bool take_zone(struct span *rest, int64_t *offset_s)
{
    *offset_s = 0;
    take_byte(rest, ' ');
    if (!rest->length || span_equal(*rest, SPAN("Z")) || span_equal(*rest, SPAN("UTC")) ||
        span_equal(*rest, SPAN("GMT")))
        return true;
    bool west = take_byte(rest, '-');
    unsigned hours;
    unsigned minutes = 0;
    if (!(west || take_byte(rest, '+')) || !take_number(rest, 2, 23, &hours))
        return false;
    take_byte(rest, ':');
    if (rest->length && !take_number(rest, 2, 59, &minutes))
        return false;
    *offset_s = (west ? -60 : 60) * (int64_t)(hours * 60 + minutes);
    return !rest->length;
}

static bool read_date(struct span rest, int64_t *time_ms)
{
    int64_t day_s;
    unsigned hour;
    unsigned minute;
    unsigned second;
    if (!take_day(&rest, &day_s) ||
        !(take_byte(&rest, ':') || take_byte(&rest, 'T') || take_byte(&rest, ' ')) ||
        !take_number(&rest, 2, 23, &hour) || !take_byte(&rest, ':') ||
        !take_number(&rest, 2, 59, &minute) || !take_byte(&rest, ':') ||
        !take_number(&rest, 2, 60, &second))
        return false;
    unsigned fraction_ms = 0;
    if (take_byte(&rest, '.'))
        for (unsigned digit, scale = 100; take_number(&rest, 1, 9, &digit); scale /= 10)
            fraction_ms += digit * scale;
    int64_t offset_s;
    if (!take_zone(&rest, &offset_s))
        return false;
    *time_ms = (day_s + hour * 3600 + minute * 60 + second - offset_s) * 1000 + fraction_ms;
    return true;
}

bool field_date(struct log_parser *parser, struct span text, int64_t *time_ms)
{
    if (text.length != sizeof parser->date || !*text.data)
        return read_date(text, time_ms);
    if (memcmp(text.data, parser->date, sizeof parser->date) != 0) {
        if (!read_date(text, &parser->date_ms))
            return false;
        memcpy(parser->date, text.data, sizeof parser->date);
    }
    *time_ms = parser->date_ms;
    return true;
}

static void judge_tag(struct span tag, uint8_t *result, uint8_t *traits)
{
    bool aborted;
    *result = (uint8_t)feed_result(tag, &aborted);
    *traits = (uint8_t)(aborted * TAG_ABORTED |
                        (span_contains_nocase(tag, SPAN("CLIENT_REFRESH")) ? TAG_RELOAD
                         : span_contains_nocase(tag, SPAN("REFRESH"))      ? TAG_STALE
                                                                           : 0));
}

void field_result(struct log_parser *parser, struct span tag, struct log_line *line)
{
    static const uint64_t masks[6] = {UINT64_MAX, UINT64_MAX, UINT64_MAX};
    uint64_t text[3];
    line->has_result = true;
    if (tag.length - 1 >= sizeof text) {
        judge_tag(tag, &line->result, &line->traits);
        return;
    }
    const char *mask = (const char *)masks + sizeof text - tag.length;
#pragma GCC unroll 3
    for (size_t i = 0; i < 3; i++)
        text[i] = scan_load_eight(tag.data + 8 * i) & scan_load_eight(mask + 8 * i);
    uint64_t hash = (text[0] + 3 * text[1] + 5 * text[2]) * 0x9e3779b97f4a7c15U;
    struct tag_memo *memo = &parser->tags[hash >> (64 - TAG_MEMO_BITS)];
    if ((memo->text[0] ^ text[0]) | (memo->text[1] ^ text[1]) | (memo->text[2] ^ text[2])) {
        memcpy(memo->text, text, sizeof text);
        judge_tag(tag, &memo->result, &memo->traits);
    }
    line->result = memo->result;
    line->traits = memo->traits;
}

void field_route(struct span route, struct log_line *line)
{
    if (span_starts(route, SPAN("HIER_DIRECT/"))) {
        line->server = scan_skip(route, strlen("HIER_DIRECT/"));
    } else if (line->result == RESULT_MISS) {
        struct span code = span_cut(&route, '/');
        line->result = (uint8_t)feed_result_on_route(RESULT_MISS, code, line->status);
        if (span_equal(code, SPAN("DIRECT")) || span_equal(code, SPAN("ORIGINAL_DST")) ||
            span_equal(code, SPAN("PINNED")))
            line->server = route;
    }
}

void field_facts(struct log_parser *parser, const struct reply_facts *facts, struct log_line *line)
{
    parser->facts = *facts;
    line->facts = &parser->facts;
}

void field_unquote(struct buffer *out, struct span quoted)
{
    /* Unquoting never lengthens the text, so it is done within a copy. */
    size_t length = out->length;
    buffer_add(out, quoted);
    for (size_t i = 0; i < quoted.length; i++) {
        const char *at = quoted.data + i;
        char byte = *at;
        if (byte == '%' && i + 2 < quoted.length && isxdigit((unsigned char)at[1]) &&
            isxdigit((unsigned char)at[2])) {
            byte = (char)(field_hex_value(at[1]) << 4 | field_hex_value(at[2]));
            i += 2;
        } else if (byte == '\\' && i + 1 < quoted.length) {
            byte = field_unescaped(at[1]);
            i++;
        }
        out->data[length++] = byte;
    }
    if (quoted.length)
        out->data[out->length = length] = '\0';
}

void field_begin_request(struct log_parser *parser)
{
    buffer_clear(&parser->request_head);
    buffer_add(&parser->request_head, SPAN("GET / HTTP/1.1\n"));
}

void field_add_request_header(struct log_parser *parser, const char *name, struct span value)
{
    buffer_add(&parser->request_head, span_of(name));
    buffer_add(&parser->request_head, SPAN(":"));
    buffer_add(&parser->request_head, span_cut(&value, '\n'));
    buffer_add(&parser->request_head, SPAN("\n"));
}

void field_end_request(struct log_parser *parser, struct log_line *line)
{
    http_parse_request(buffer_span(&parser->request_head), &parser->request,
                       &parser->request_scratch);
    line->request = &parser->request;
}

void field_request_head(struct log_parser *parser, struct span quoted, struct log_line *line)
{
    field_begin_request(parser);
    field_unquote(&parser->request_head, quoted);
    field_end_request(parser, line);
}

void field_reply_head(struct log_parser *parser, struct span quoted, struct log_line *line)
{
    if (quoted.length <= 1)
        return;
    buffer_clear(&parser->reply_head);
    if (!span_starts(quoted, SPAN("HTTP/")))
        buffer_printf(&parser->reply_head, "HTTP/1.1 %u\n", line->status);
    field_unquote(&parser->reply_head, quoted);
    if (http_parse_reply(buffer_span(&parser->reply_head), line->start_ms / 1000, &parser->facts,
                         &parser->reply_scratch))
        line->facts = &parser->facts;
}

/* Takes "[text]" from the end. Squid quotes the brackets within. */
static bool take_last_bracket(struct span *rest, struct span *inside)
{
    *rest = span_trim(*rest);
    if (!rest->length || rest->data[rest->length - 1] != ']')
        return false;
    const char *open = memrchr(rest->data, '[', rest->length);
    if (!open)
        return false;
    size_t before = (size_t)(open - rest->data);
    *inside = (struct span){open + 1, rest->length - before - 2};
    rest->length = before;
    return true;
}

void field_heads(struct log_parser *parser, struct span tail, struct log_line *line)
{
    struct span request;
    struct span reply;
    if (!take_last_bracket(&tail, &reply) || !take_last_bracket(&tail, &request))
        return;
    field_request_head(parser, request, line);
    if (span_starts(reply, SPAN("HTTP/")))
        field_reply_head(parser, reply, line);
}
