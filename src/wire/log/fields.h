/* The fields that several log formats share, and the parser's state. Private to this folder. All
 * text must be padded as scan.h asks. */
#ifndef INKLING_WIRE_LOG_FIELDS_H
#define INKLING_WIRE_LOG_FIELDS_H

#include "base/buffer.h"
#include "wire/http/http.h"
#include "wire/log/line.h"

enum {
    TAG_MEMO_BITS = 7,
    KEY_MEMOS = 512,
    COMMON_DATE_BYTES = 26, /* 10/Oct/2000:13:55:36 -0700 */
};

/* A log has few distinct result tags, so each is judged once. */
struct tag_memo {
    uint64_t text[3];
    uint8_t result;
    uint8_t traits;
};

/* Likewise the keys of JSON and key=value lines. */
struct key_memo {
    uint64_t hash;
    uint8_t role;
    uint8_t rank;
};

struct log_parser {
    const struct logformat *custom;
    unsigned tail_parts; /* how many quotes and tags followed the size on the last good line */
    struct tag_memo tags[1 << TAG_MEMO_BITS];
    struct key_memo keys[KEY_MEMOS];
    char date[COMMON_DATE_BYTES]; /* the last one read */
    int64_t date_ms;
    struct buffer request_head; /* room to unquote headers in */
    struct buffer reply_head;
    struct http_scratch request_scratch;
    struct http_scratch reply_scratch;
    struct request_event request; /* of the last line */
    struct reply_facts facts;
};

SCAN_INLINE enum log_method field_method(struct span word)
{
    return span_equal(word, SPAN("GET"))       ? METHOD_GET
           : span_equal(word, SPAN("CONNECT")) ? METHOD_CONNECT
           : span_equal(word, SPAN("HEAD"))    ? METHOD_HEAD
                                               : METHOD_OTHER;
}

SCAN_INLINE bool field_is_absent(struct span word)
{
    return word.length == 1 && *word.data == '-';
}

SCAN_INLINE unsigned field_hex_value(char digit)
{
    return (unsigned)(scan_is_digit(digit) ? digit - '0' : (digit | 0x20) - 'a' + 10);
}

/* What a byte stands for after a backslash. */
SCAN_INLINE char field_unescaped(char byte)
{
    return (char)(byte == 'r' ? '\r' : byte == 'n' ? '\n' : byte == 't' ? '\t' : byte);
}

/* Whether a word is one of Squid's result tags, perhaps with more after it. */
SCAN_INLINE bool field_is_tag(struct span word)
{
    return span_starts(word, SPAN("TCP_")) || span_starts(word, SPAN("UDP_")) ||
           span_starts(word, SPAN("NONE")) || span_starts(word, SPAN("TAG_NONE"));
}

/* A size or a duration. "-" is 0, and so is a negative one, which a step of the clock can cause. */
SCAN_INLINE bool field_amount(struct span word, uint64_t *value)
{
    if (scan_number(word, value))
        return true;
    bool valid = span_starts(word, SPAN("-")) &&
                 (word.length == 1 || scan_number(scan_skip(word, 1), value));
    *value = 0;
    return valid;
}

SCAN_INLINE bool field_status(struct span word, struct log_line *line)
{
    uint64_t status = 0;
    bool valid = word.length <= 3 && field_amount(word, &status);
    line->status = (uint16_t)status;
    return valid;
}

/* Unix time in seconds, with or without a fraction. */
SCAN_INLINE bool field_stamp(struct span word, int64_t *time_ms)
{
    uint64_t high;
    uint64_t low;
    /* Squid's own form, in two steps. The point is read as a 0, and then taken out. */
    if (word.length == 14 && word.data[10] == '.' && scan_digits(word.data, 8, &high) &&
        high < UINT32_MAX / 100) {
        uint64_t rest = htole64(scan_load_eight(word.data + 8) ^ ('.' ^ '0') << 16);
        bool valid = scan_digits((const char *)&rest, 6, &low);
        *time_ms = (int64_t)(high * 100000 + low / 10000 * 1000 + low % 1000);
        return valid;
    }
    size_t point = scan_find(word, '.', '.');
    uint64_t seconds;
    uint64_t fraction = 0;
    if (!scan_number(span_first(word, point), &seconds) || seconds > UINT32_MAX)
        return false;
    if (point < word.length) {
        struct span digits = scan_skip(word, point + 1);
        if (!scan_number(digits, &fraction))
            return false;
        for (size_t i = digits.length; i < 3; i++)
            fraction *= 10;
        for (size_t i = digits.length; i > 3; i--)
            fraction /= 10;
    }
    *time_ms = (int64_t)(seconds * 1000 + fraction);
    return true;
}

/* "10/Oct/2000:13:55:36 -0700" or ISO 8601. Without a zone it is taken as UTC. */
bool field_date(struct log_parser *parser, struct span text, int64_t *time_ms);

/* Takes one of Squid's result tags. */
void field_result(struct log_parser *parser, struct span tag, struct log_line *line);

/* Takes a hierarchy code, perhaps with "/address" and more after it. The line's result and status
 * must be set. */
void field_route(struct span route, struct log_line *line);

/* Takes what a reply's headers say. */
void field_facts(struct log_parser *parser, const struct reply_facts *facts, struct log_line *line);

/* Takes a request's headers one by one: begin, add those that are logged, and end. */
void field_begin_request(struct log_parser *parser);
void field_add_request_header(struct log_parser *parser, const char *name, struct span value);
void field_end_request(struct log_parser *parser, struct log_line *line);

/* Take whole heads, as log_mime_hdrs quotes them. The line's time and status must be set. */
void field_request_head(struct log_parser *parser, struct span quoted, struct log_line *line);
void field_reply_head(struct log_parser *parser, struct span quoted, struct log_line *line);

/* Takes the "[request] [reply]" that log_mime_hdrs puts at the end of a line, if it is there. */
void field_heads(struct log_parser *parser, struct span tail, struct log_line *line);

/* Appends the text without Squid's %NN and backslash quoting. */
void field_unquote(struct buffer *out, struct span quoted);

#endif
