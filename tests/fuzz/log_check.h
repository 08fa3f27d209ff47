/* What must hold for the lines of any log. */
#ifndef INKLING_TESTS_LOG_CHECK_H
#define INKLING_TESTS_LOG_CHECK_H

#include "base/buffer.h"
#include "fuzz.h"
#include "wire/log/parser.h"

/* Parses a copy that `filler` follows, and describes the result. */
static inline void describe_line(struct log_parser *parser, struct span text, bool last,
                                 char filler, struct buffer *out)
{
    char *copy = padded_copy(text, SCAN_PADDING, filler);
    const struct span whole = {copy, text.length};
    struct log_line line;
    bool cut = false;
    enum log_format format = last ? log_parse_last(parser, copy, text.length, &line, &cut)
                                  : log_parse(parser, copy, text.length, &line);
    if (format != FORMAT_UNKNOWN) {
        assert(line.method <= METHOD_OTHER && line.result <= RESULT_LOCAL);
        const struct span parts[] = {line.client, line.url, line.host};
        for (size_t i = 0; i < COUNT_OF(parts); i++) {
            assert(lies_within(parts[i], whole));
            buffer_add(out, parts[i]);
        }
        const int64_t numbers[] = {
            format,      line.start_ms, (int64_t)line.bytes, line.duration_ms,
            line.status, line.method,   line.result,         line.facts && line.facts->storable,
            cut};
        buffer_add(out, (struct span){(const char *)numbers, sizeof numbers});
    }
    free(copy);
}

/* The parsers read past the end of a line for speed. What lies there must not matter. */
static inline void check_log(const struct logformat *format, struct span text)
{
    const char fillers[] = {'7', ' '};
    struct buffer results[COUNT_OF(fillers)] = {0};
    for (size_t i = 0; i < COUNT_OF(fillers); i++) {
        struct log_parser *parser = log_parser_new(format);
        for (struct span rest = text; rest.length;) {
            bool last = !span_has(rest, '\n');
            describe_line(parser, span_cut(&rest, '\n'), last, fillers[i], &results[i]);
        }
        log_parser_free(parser);
    }
    assert(span_equal(buffer_span(&results[0]), buffer_span(&results[1])));
    buffer_free(&results[0]);
    buffer_free(&results[1]);
}

#endif
