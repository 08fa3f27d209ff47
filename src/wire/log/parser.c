#include "wire/log/parser.h"

#include "base/alloc.h"
#include "wire/feed.h"
#include "wire/log/common.h"
#include "wire/log/logformat.h"
#include "wire/log/native.h"
#include "wire/log/syslog.h"

#include <stdlib.h>

struct log_parser *log_parser_new(const struct logformat *custom)
{
    struct log_parser *parser = alloc_zeroed(1, sizeof *parser);
    parser->custom = custom;
    return parser;
}

void log_parser_free(struct log_parser *parser)
{
    buffer_free(&parser->head);
    free(parser);
}

const char *log_format_name(enum log_format format)
{
    static const char *const names[] = {
        [FORMAT_UNKNOWN] = "none",      [FORMAT_SQUID] = "squid", [FORMAT_COMMON] = "common",
        [FORMAT_COMBINED] = "combined", [FORMAT_FEED] = "feed",   [FORMAT_CUSTOM] = "custom",
    };
    return names[format];
}

static bool parse_feed(char *text, size_t length, struct log_line *line)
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
    line->result = (uint8_t)event.result;
    line->has_result = true;
    line->authorized = event.request.authorized;
    line->speculative = event.request.speculative;
    field_facts(&event.facts, line);
    return true;
}

/* Unlike an assignment, this does not compile to a slow string instruction. */
SCAN_INLINE struct log_line *cleared(struct log_line *line)
{
    static const struct log_line blank;
    return memcpy(line, &blank, sizeof blank);
}

static enum log_format parse_custom(struct log_parser *parser, struct span text,
                                    struct log_line *line)
{
    /* The format itself may begin as a syslog prefix does, so both readings are tried. */
    size_t prefix = syslog_is_possible(text) ? syslog_prefix_length(text) : 0;
    return (prefix && logformat_parse(parser, scan_skip(text, prefix), cleared(line))) ||
                   logformat_parse(parser, text, cleared(line))
               ? FORMAT_CUSTOM
               : FORMAT_UNKNOWN;
}

enum log_format log_parse(struct log_parser *parser, char *text, size_t length,
                          struct log_line *line)
{
    struct span rest = {text, length};
    if (parser->custom)
        return parse_custom(parser, rest, line);
    if (syslog_is_possible(rest))
        rest = scan_skip(rest, syslog_prefix_length(rest));
    if (native_parse(parser, rest, cleared(line)))
        return FORMAT_SQUID;
    if (span_starts(rest, SPAN("inkling/")))
        return parse_feed(text + (length - rest.length), rest.length, cleared(line))
                   ? FORMAT_FEED
                   : FORMAT_UNKNOWN;
    return common_parse(parser, rest, cleared(line));
}

enum log_format log_parse_last(struct log_parser *parser, char *text, size_t length,
                               struct log_line *line, bool *cut)
{
    const struct span whole = {text, length};
    unsigned usual_parts = parser->tail_parts;
    bool reaches_link = span_contains_nocase(whole, SPAN(" link="));
    enum log_format format = log_parse(parser, text, length, line);
    *cut = format == FORMAT_UNKNOWN ? true
           : format == FORMAT_SQUID ? !native_is_whole(whole, line)
           : format == FORMAT_FEED  ? !reaches_link
                                    : parser->tail_parts < usual_parts;
    return format;
}
