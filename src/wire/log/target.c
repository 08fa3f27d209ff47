#include "wire/log/target.h"

#include <ctype.h>

/* Most URLs have no byte that could matter, which one pass shows. */
static bool is_plain(struct span text)
{
    for (size_t at = 0;; at += 64) {
        uint64_t bits = 0;
#pragma GCC unroll 4
        for (size_t i = 0; i < 64; i += sizeof(scan_block)) {
            scan_block block = scan_load(text.data + at + i);
            scan_block next = scan_load(text.data + at + i + 1);
            bits |= scan_bits((block <= ' ') | (block == 0x7f) | (block == '?') | (block == '\\') |
                              ((block == 'i') & (next == '-')))
                    << i;
        }
        if (text.length - at < 64)
            return !(bits & ~(UINT64_MAX << (text.length - at)));
        if (bits)
            return false;
    }
}

static bool is_printable(char byte)
{
    return (unsigned char)byte > ' ' && (unsigned char)byte < 0x7f;
}

unsigned target_traits(struct span text)
{
    uint64_t start = scan_load_eight(text.data);
    bool absolute = text.length >= 8 && (start << 8 == scan_load_eight("http://") << 8 ||
                                         start == scan_load_eight("https://"));
    unsigned traits = absolute ? 0 : TARGET_RAW;
    if (is_plain(text))
        return traits;
    if (span_has(text, '?') || memmem(text.data, text.length, "cgi-bin", 7))
        traits |= TARGET_DYNAMIC;
    return traits | TARGET_RAW;
}

static bool has_scheme(struct span text)
{
    size_t length = 0;
    while (length < text.length && isalpha((unsigned char)text.data[length]))
        length++;
    return length && span_starts(span_after(text, length), SPAN("://"));
}

static bool is_host(struct span host)
{
    for (size_t i = 0; i < host.length; i++)
        if (!isalnum((unsigned char)host.data[i]) && !span_has(SPAN(".-_:[]"), host.data[i]))
            return false;
    return host.length > 1;
}

static void add_origin(struct buffer *out, struct span host)
{
    if (!is_host(host)) {
        buffer_add(out, SPAN("http://" TARGET_DEFAULT_HOST));
        return;
    }
    bool secure = span_ends_nocase(host, SPAN(":443"));
    host.length -= secure ? 4 : span_ends_nocase(host, SPAN(":80")) ? 3 : 0;
    buffer_add(out, secure ? SPAN("https://") : SPAN("http://"));
    buffer_add(out, host);
}

/* Adds the escape at the start of `text`, and returns its length. */
static size_t add_escape(struct buffer *out, struct span text)
{
    if (text.length >= 4 && text.data[1] == 'x' && isxdigit((unsigned char)text.data[2]) &&
        isxdigit((unsigned char)text.data[3])) {
        /* nginx writes a quote and a backslash so too. */
        if (span_starts_nocase(text, SPAN("\\x22")) || span_starts_nocase(text, SPAN("\\x5c")))
            buffer_add(out, text.data[2] == '2' ? SPAN("\"") : SPAN("\\"));
        else
            buffer_printf(out, "%%%c%c", toupper(text.data[2]), toupper(text.data[3]));
        return 4;
    }
    bool is_pair = text.length >= 2 && (text.data[1] == '"' || text.data[1] == '\\');
    buffer_add(out, (struct span){text.data + is_pair, 1});
    return is_pair ? 2 : 1;
}

bool target_add(struct buffer *out, const struct log_line *line)
{
    struct span rest = line->url;
    if (span_starts(rest, SPAN("/")))
        add_origin(out, line->host);
    else if (!has_scheme(rest))
        return false;
    if (is_plain(rest)) {
        buffer_add(out, rest);
        return true;
    }
    while (rest.length) {
        size_t length = 0;
        while (length < rest.length && is_printable(rest.data[length]) &&
               !(line->escaped && rest.data[length] == '\\'))
            length++;
        if (length) {
            buffer_add(out, span_first(rest, length));
        } else if (*rest.data == '\\') {
            length = add_escape(out, rest);
        } else {
            buffer_printf(out, "%%%02X", (unsigned char)*rest.data);
            length = 1;
        }
        rest = scan_skip(rest, length);
    }
    return true;
}
