/* Splits a style sheet into the few tokens that can hold a URL (CSS Syntax, section 4). */
#include "wire/read/css.h"

#include <ctype.h>
#include <stdlib.h>

enum {
    MOST_DEPTH = 64
};

struct scan {
    struct reading *reading;
    struct span rest;
    struct buffer value; /* of the last string or url() */
    bool with_images;
    bool importing;    /* after @import, until its URL */
    bool in_at_rule;   /* before its block or semicolon */
    bool in_font_face; /* until its block ends */
    bool has_font;
    unsigned depth;
};

static char take(struct scan *scan)
{
    char byte = scan->rest.data[0];
    scan->rest = span_after(scan->rest, 1);
    return byte;
}

static bool is_name_byte(char byte)
{
    return isalnum((unsigned char)byte) || byte == '-' || byte == '_' || byte & 0x80;
}

static struct span take_name(struct scan *scan)
{
    size_t length = 0;
    while (length < scan->rest.length && is_name_byte(scan->rest.data[length]))
        length++;
    struct span name = span_first(scan->rest, length);
    scan->rest = span_after(scan->rest, length);
    return name;
}

static void skip_comment(struct scan *scan)
{
    do
        span_cut(&scan->rest, '*');
    while (scan->rest.length && scan->rest.data[0] != '/');
    scan->rest = span_after(scan->rest, 1);
}

static void add_code_point(struct buffer *out, unsigned long code)
{
    static const unsigned char leads[] = {0, 0xc0, 0xe0, 0xf0};
    char bytes[4];
    if (!code || code > 0x10ffff)
        code = 0xfffd;
    size_t more = (size_t)(code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    for (size_t i = more; i > 0; i--, code >>= 6)
        bytes[i] = (char)(0x80 | (code & 0x3f));
    bytes[0] = (char)(leads[more] | code);
    buffer_add(out, (struct span){bytes, more + 1});
}

/* What follows a backslash. */
static void take_escape(struct scan *scan)
{
    char digits[7] = {0};
    size_t count = 0;
    while (count < 6 && scan->rest.length && isxdigit((unsigned char)scan->rest.data[0]))
        digits[count++] = take(scan);
    if (count)
        add_code_point(&scan->value, strtoul(digits, NULL, 16));
    else
        buffer_add(&scan->value, span_first(scan->rest, 1));
    if (!count || (scan->rest.length && byte_is_space(scan->rest.data[0])))
        scan->rest = span_after(scan->rest, 1);
}

/* False if it does not end as it should. A line break ends a string. */
static bool take_value(struct scan *scan, char end)
{
    buffer_clear(&scan->value);
    while (scan->rest.length) {
        char byte = take(scan);
        if (byte == end || (byte == '\n' && end != ')'))
            return byte == end;
        if (byte == '\\')
            take_escape(scan);
        else
            buffer_add(&scan->value, (struct span){&byte, 1});
    }
    return false;
}

/* A browser takes the first file in a format that it knows. */
static bool is_usable_font(struct span url)
{
    struct span rest = span_cut(&url, '#');
    struct span path = span_cut(&rest, '?');
    return !span_ends_nocase(path, SPAN(".eot")) && !span_ends_nocase(path, SPAN(".svg"));
}

static void note_url(struct scan *scan)
{
    struct reference reference = {.url = span_trim(buffer_span(&scan->value))};
    if (scan->importing) {
        reference.kind = REFERENCE_STYLE;
    } else if (scan->in_font_face && !scan->has_font && is_usable_font(reference.url)) {
        reference.kind = REFERENCE_FONT;
        scan->has_font = true;
    } else if (scan->with_images && !scan->in_font_face && !scan->in_at_rule) {
        reference.kind = REFERENCE_IMAGE;
    } else {
        return;
    }
    scan->importing = false;
    if (reference.url.length && reference.url.data[0] != '#')
        reading_add(scan->reading, reference);
}

static void take_url(struct scan *scan)
{
    scan->rest = span_after(scan->rest, 1);
    while (scan->rest.length && byte_is_space(scan->rest.data[0]))
        take(scan);
    char end = ')';
    if (span_starts(scan->rest, SPAN("\"")) || span_starts(scan->rest, SPAN("'")))
        end = take(scan);
    if (take_value(scan, end))
        note_url(scan);
}

static void take_at_rule(struct scan *scan)
{
    struct span name = take_name(scan);
    scan->in_at_rule = true;
    scan->importing = !scan->depth && span_equal_nocase(name, SPAN("import"));
    scan->in_font_face = span_equal_nocase(name, SPAN("font-face"));
    scan->has_font = false;
}

static void take_punctuation(struct scan *scan, char byte)
{
    scan->importing = false;
    scan->in_at_rule = false;
    if (byte == '{' && ++scan->depth > MOST_DEPTH)
        reading_fail(scan->reading, READ_TOO_DEEP);
    if (byte == '}') {
        scan->depth -= scan->depth > 0;
        scan->in_font_face = false;
    }
}

static void take_token(struct scan *scan)
{
    struct span name = take_name(scan);
    if (name.length) {
        if (span_equal_nocase(name, SPAN("url")) && span_starts(scan->rest, SPAN("(")))
            take_url(scan);
        return;
    }
    char byte = take(scan);
    if (byte == '/' && span_starts(scan->rest, SPAN("*"))) {
        take(scan);
        skip_comment(scan);
    } else if (byte == '"' || byte == '\'') {
        if (take_value(scan, byte) && scan->importing)
            note_url(scan);
    } else if (byte == '@') {
        take_at_rule(scan);
    } else if (byte == '{' || byte == '}' || byte == ';') {
        take_punctuation(scan, byte);
    } else if (byte == '\\') {
        scan->rest = span_after(scan->rest, 1);
    }
}

void css_scan(struct reading *reading, struct span text, bool with_images)
{
    struct scan scan = {.reading = reading, .rest = text, .with_images = with_images};
    while (scan.rest.length && reading->result == READ_DONE)
        take_token(&scan);
    buffer_free(&scan.value);
}

void read_css(struct reading *reading)
{
    struct buffer text = {0};
    reading_decode(reading, &text);
    css_scan(reading, buffer_span(&text), true);
    buffer_free(&text);
}
