#include "wire/log/parser.h"

#include "base/alloc.h"
#include "wire/feed.h"
#include "wire/log/common.h"
#include "wire/log/keyed.h"
#include "wire/log/logformat.h"
#include "wire/log/native.h"
#include "wire/log/prefix.h"

#include <stdlib.h>

enum {
    MOST_PREFIX_WORDS = 16,
    MOST_ENVELOPES = 2,
};

struct log_parser *log_parser_new(const struct logformat *custom)
{
    struct log_parser *parser = alloc_zeroed(1, sizeof *parser);
    parser->custom = custom;
    return parser;
}

void log_parser_free(struct log_parser *parser)
{
    buffer_free(&parser->request_head);
    buffer_free(&parser->reply_head);
    free(parser);
}

const char *log_format_name(enum log_format format)
{
    static const char *const names[] = {
        [FORMAT_UNKNOWN] = "none",      [FORMAT_SQUID] = "squid", [FORMAT_COMMON] = "common",
        [FORMAT_COMBINED] = "combined", [FORMAT_FEED] = "feed",   [FORMAT_CUSTOM] = "custom",
        [FORMAT_JSON] = "json",         [FORMAT_PAIRS] = "pairs",
    };
    return names[format];
}

static bool parse_feed(struct log_parser *parser, char *text, size_t length, struct log_line *line)
{
    struct reply_event event;
    if (!feed_parse(text, length, &event))
        return false;
    /* The event does not name the method, which is the word before the URL. */
    struct span before = {text, (size_t)(event.request.url.data - text)};
    line->method = event.request.is_get                          ? METHOD_GET
                   : span_ends_nocase(before, SPAN(" CONNECT ")) ? METHOD_CONNECT
                                                                 : METHOD_OTHER;
    line->start_ms = event.request.time_ms;
    line->duration_ms = (uint32_t)(event.time_ms - event.request.time_ms);
    line->bytes = event.bytes;
    line->client = event.request.client.length ? event.request.client : span_first(before, 0);
    line->url = event.request.url;
    line->status = (uint16_t)event.facts.status;
    line->server = event.server;
    line->result = (uint8_t)event.result;
    line->traits = (uint8_t)(event.aborted * TAG_ABORTED |
                             span_contains_nocase(before, SPAN(" TCP_REFRESH")) * TAG_STALE);
    line->has_result = true;
    parser->request = event.request;
    line->request = &parser->request;
    field_facts(parser, &event.facts, line);
    return true;
}

/* Unlike an assignment, this does not compile to a slow string instruction. */
SCAN_INLINE struct log_line *cleared(struct log_line *line)
{
    static const struct log_line blank;
    return memcpy(line, &blank, sizeof blank);
}

static enum log_format parse_bare(struct log_parser *parser, char *text, size_t length,
                                  struct log_line *line)
{
    const struct span whole = {text, length};
    if (parser->custom)
        return logformat_parse(parser, whole, cleared(line)) ? FORMAT_CUSTOM : FORMAT_UNKNOWN;
    if (native_parse(parser, whole, cleared(line)))
        return FORMAT_SQUID;
    if (span_starts(whole, SPAN("inkling/")))
        return parse_feed(parser, text, length, cleared(line)) ? FORMAT_FEED : FORMAT_UNKNOWN;
    return span_starts(whole, SPAN("{")) ? FORMAT_UNKNOWN
                                         : common_parse(parser, whole, cleared(line));
}

/* Whether a word can only be the start of a line: Squid's stamp, or the mark of the feed. */
static bool begins_line(struct span word)
{
    int64_t time_ms;
    return span_starts(word, SPAN("inkling/")) ||
           (word.length == 14 && word.data[10] == '.' && field_stamp(word, &time_ms));
}

/* For prefixes of no known form. */
static enum log_format parse_later(struct log_parser *parser, char *text, size_t length,
                                   struct log_line *line)
{
    struct span rest = {text, length};
    scan_word(&rest);
    for (unsigned count = 0; count < MOST_PREFIX_WORDS && rest.length; count++) {
        struct span word = scan_word(&rest);
        size_t start = (size_t)(word.data - text);
        enum log_format format = begins_line(word)
                                     ? parse_bare(parser, text + start, length - start, line)
                                     : FORMAT_UNKNOWN;
        if (format != FORMAT_UNKNOWN)
            return format;
    }
    return FORMAT_UNKNOWN;
}

static enum log_format parse_within(struct log_parser *parser, char *text, size_t length,
                                    struct log_line *line, unsigned envelopes)
{
    size_t start = prefix_length((struct span){text, length});
    enum log_format format = parse_bare(parser, text + start, length - start, line);
    /* A custom format may itself begin as a prefix does. */
    if (format == FORMAT_UNKNOWN && start && parser->custom)
        format = parse_bare(parser, text, length, line);
    if (format == FORMAT_UNKNOWN &&
        !span_starts((struct span){text + start, length - start}, SPAN("{")))
        format = parse_later(parser, text, length, line);
    if (format != FORMAT_UNKNOWN)
        return format;

    struct span message;
    format = keyed_parse(parser, text + start, length - start, cleared(line), &message);
    if (format != FORMAT_UNKNOWN)
        return parser->custom ? FORMAT_UNKNOWN : format;
    return message.length && envelopes < MOST_ENVELOPES
               ? parse_within(parser, text + (message.data - text), message.length, line,
                              envelopes + 1)
               : FORMAT_UNKNOWN;
}

enum log_format log_parse(struct log_parser *parser, char *text, size_t length,
                          struct log_line *line)
{
    /* Most logs are bare and native, and no prefix reads as the start of such a line. */
    if (!parser->custom && native_parse(parser, (struct span){text, length}, cleared(line)))
        return FORMAT_SQUID;
    return parse_within(parser, text, length, line, 0);
}

enum log_format log_parse_last(struct log_parser *parser, char *text, size_t length,
                               struct log_line *line, bool *cut)
{
    const struct span whole = {text, length};
    unsigned usual_parts = parser->tail_parts;
    bool reaches_link = span_contains_nocase(whole, SPAN(" link="));
    bool is_closed = span_ends_nocase(whole, SPAN("}"));
    enum log_format format = log_parse(parser, text, length, line);
    *cut = format == FORMAT_UNKNOWN             ? true
           : format == FORMAT_JSON || is_closed ? !is_closed
           : format == FORMAT_SQUID             ? !native_is_whole(whole, line)
           : format == FORMAT_FEED              ? !reaches_link
                                                : parser->tail_parts < usual_parts;
    return format;
}
