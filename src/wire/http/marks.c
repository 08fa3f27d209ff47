#include "wire/http/marks.h"

#include "base/alloc.h"
#include "wire/http/cache_status.h"
#include "wire/http/http.h"

#include <inttypes.h>

enum {
    /* Each takes 20 bytes of the request, and 140 of the reply. Squid accepts a head of 64 KB. */
    EXPECTED_MARKS = 400,
    MOST_MARKS = 600,
    GROWTH_DIVISOR = 8, /* beyond the expected size, a step is this part of what has passed */
};

#define BEYOND_BYTES ((uint64_t)CACHE_STATUS_UNREAD_GB << 30)

void marks_spell(struct buffer *range, uint64_t expected_bytes, uint64_t most_bytes)
{
    uint64_t step = MAX_OF(expected_bytes / EXPECTED_MARKS, MARKS_LEAST_STEP_BYTES);
    uint64_t at = 0;
    buffer_add(range, SPAN("bytes=0-0,"));
    for (int count = 0; count < MOST_MARKS; count++) {
        /* The first steps double, so that each tells how long the next may take. */
        at += at < expected_bytes ? MIN_OF(step, MAX_OF(at, MARKS_LEAST_STEP_BYTES))
                                  : MAX_OF(step, at / GROWTH_DIVISOR);
        /* Squid sends the whole object if two ranges overlap, and the last byte follows. */
        at += at + 1 == expected_bytes;
        if (at >= most_bytes)
            break;
        buffer_printf(range, "%" PRIu64 "-%" PRIu64 ",", at, at);
    }
    /* Squid takes a list that ends in a suffix to lie beyond any finite range_offset_limit. It
     * leaves out the ranges that the object does not reach. */
    buffer_printf(range, "-1,%" PRIu64 "-%" PRIu64, BEYOND_BYTES, BEYOND_BYTES);
}

bool marks_are_in(struct span head)
{
    return span_starts_nocase(http_find_header(head, SPAN("Content-Type")),
                              SPAN("multipart/byteranges"));
}

/* A mark's own byte makes at most an empty line or one of a single letter. */
static void read_line(struct marks *marks, struct span value)
{
    struct span name = span_cut(&value, ':');
    uint64_t last;
    uint64_t size;
    value = span_trim(value);
    if (!marks->size && span_equal_nocase(name, SPAN("Content-Type")))
        span_copy_to(span_first(value, sizeof marks->type - 1), marks->type, sizeof marks->type);
    if (!span_equal_nocase(name, SPAN("Content-Range")))
        return;
    span_cut(&value, '-');
    if (!span_to_number(span_cut(&value, '/'), &last) || !span_to_number(value, &size) ||
        last >= size || last < marks->passed_bytes || (marks->size && size != marks->size))
        return;
    marks->size = size;
    marks->step_bytes = last + 1 - marks->passed_bytes;
    marks->passed_bytes = last + 1;
}

void marks_read(struct marks *marks, struct span part)
{
    for (size_t i = 0; i < part.length; i++) {
        if (part.data[i] == '\n') {
            read_line(marks, (struct span){marks->line, marks->line_length});
            marks->line_length = 0;
        } else if (marks->line_length < sizeof marks->line) {
            marks->line[marks->line_length++] = part.data[i];
        }
    }
}

void marks_restore_head(const struct marks *marks, struct buffer *head)
{
    struct buffer whole = {0};
    buffer_printf(&whole, "HTTP/1.1 200 OK\r\nContent-Length: %" PRIu64 "\r\n", marks->size);
    if (*marks->type)
        buffer_printf(&whole, "Content-Type: %s\r\n", marks->type);
    struct span rest = buffer_span(head);
    span_cut(&rest, '\n');
    for (struct span name, value; http_next_header(&rest, &name, &value);)
        if (!span_equal_nocase(name, SPAN("Content-Type")) &&
            !span_equal_nocase(name, SPAN("Content-Length")))
            buffer_printf(&whole, "%.*s: %.*s\r\n", SPAN_ARGS(name), SPAN_ARGS(value));
    buffer_add(&whole, SPAN("\r\n"));
    buffer_free(head);
    *head = whole;
}
