/* libcurl and libxml2 resolve by RFC 3986, and escape other bytes than browsers do. Squid's key is
 * the URL as it is spelled, so one byte's difference makes a prefetch useless. */
#include "wire/read/resolve.h"

#include "base/url.h"

#include <ctype.h>

/* What a client escapes, besides spaces and control characters. */
struct escapes {
    struct span in_path;
    struct span in_query;
    bool beyond_ascii;
};

/* The standard leaves "|" alone, but Chromium does not, and most browsers are built on it. */
static const struct escapes browser = {SPAN_INIT("\"<>^`{|}"), SPAN_INIT("\"'<>"), true};

static bool is_slash(char byte)
{
    return byte == '/' || byte == '\\';
}

static size_t count_slashes(struct span text)
{
    size_t count = 0;
    while (count < text.length && is_slash(text.data[count]))
        count++;
    return count;
}

/* Takes what precedes the first slash, and leaves the slash. */
static struct span cut_segment(struct span *rest)
{
    size_t length = 0;
    while (length < rest->length && !is_slash(rest->data[length]))
        length++;
    struct span segment = span_first(*rest, length);
    *rest = span_after(*rest, length);
    return segment;
}

/* Leaves out the fragment, the spaces at both ends, and tabs and line breaks anywhere. */
static struct span clean(struct span text, char room[URL_MOST_BYTES])
{
    while (text.length && (unsigned char)text.data[0] <= ' ')
        text = span_after(text, 1);
    while (text.length && (unsigned char)text.data[text.length - 1] <= ' ')
        text.length--;
    size_t length = 0;
    for (size_t i = 0; i < text.length && text.data[i] != '#' && length < URL_MOST_BYTES; i++)
        if (text.data[i] == ' ' || !byte_is_space(text.data[i]))
            room[length++] = text.data[i];
    return (struct span){room, length};
}

/* Takes the scheme and its colon, if there is one. */
static struct span cut_scheme(struct span *rest)
{
    for (size_t i = 0; i < rest->length; i++) {
        unsigned char byte = (unsigned char)rest->data[i];
        if (i && byte == ':')
            return span_cut(rest, ':');
        if (!isalpha(byte) && !(i && (isdigit(byte) || span_has(SPAN("+-."), (char)byte))))
            break;
    }
    return (struct span){0};
}

static void add_escaped(struct buffer *out, struct span text, struct span special,
                        bool beyond_ascii)
{
    size_t plain = 0;
    for (size_t i = 0; i < text.length; i++) {
        unsigned char byte = (unsigned char)text.data[i];
        if (byte > 0x7f ? !beyond_ascii
                        : byte > ' ' && byte <= '~' && !span_has(special, (char)byte))
            continue;
        buffer_add(out, span_after(span_first(text, i), plain));
        buffer_printf(out, "%%%02X", byte);
        plain = i + 1;
    }
    buffer_add(out, span_after(text, plain));
}

static bool add_origin(struct buffer *out, bool secure, struct span authority)
{
    struct url url;
    buffer_add(out, secure ? SPAN("https://") : SPAN("http://"));
    buffer_add(out, authority);
    if (!url_parse(buffer_span(out), &url))
        return false;
    bool bracketed = url.host.data[0] == '[';
    size_t host_end = (size_t)(url.host.data - out->data) + url.host.length;
    for (size_t i = host_end - url.host.length; i < host_end; i++) {
        unsigned char byte = (unsigned char)out->data[i];
        if (byte > '~' ||
            (!isalnum(byte) && !span_has(bracketed ? SPAN("[:.]") : SPAN("-._"), (char)byte)))
            return false;
        out->data[i] = (char)tolower(byte);
    }
    uint64_t port;
    bool has_port = span_to_number(span_after(url.authority, url.host.length + 1), &port);
    out->data[out->length = host_end] = '\0';
    if (has_port && port != (secure ? 443 : 80))
        buffer_printf(out, ":%u", (unsigned)port);
    return true;
}

/* 1 for ".", 2 for "..", however they are spelled, and 0 for any other segment. */
static unsigned count_dots(struct span segment)
{
    unsigned dots = 0;
    for (; segment.length && dots < 2; dots++) {
        bool escaped = span_starts_nocase(segment, SPAN("%2e"));
        if (!escaped && segment.data[0] != '.')
            return 0;
        segment = span_after(segment, escaped ? strlen("%2e") : 1);
    }
    return segment.length ? 0 : dots;
}

/* Cuts `out` back to just after a slash, but to no less than `root` bytes. */
static void drop_last_segment(struct buffer *out, size_t root)
{
    while (out->length > root && out->data[out->length - 1] != '/')
        out->length--;
    out->data[out->length] = '\0';
}

/* `out` ends in a slash, and `path` is relative to it. */
static void add_path(struct buffer *out, size_t root, struct span path,
                     const struct escapes *escapes)
{
    while (path.length) {
        struct span segment = cut_segment(&path);
        unsigned dots = count_dots(segment);
        if (!dots) {
            add_escaped(out, segment, escapes->in_path, escapes->beyond_ascii);
            buffer_add(out, path.length ? SPAN("/") : SPAN(""));
        } else if (dots == 2 && out->length > root) {
            out->length--;
            drop_last_segment(out, root);
        }
        path = span_after(path, 1);
    }
}

/* Takes the query, with its question mark. */
static struct span cut_query(struct span *text)
{
    struct span whole = *text;
    struct span rest = whole;
    *text = span_cut(&rest, '?');
    return span_after(whole, text->length);
}

static bool resolve(struct span base_text, struct span reference, const struct escapes *escapes,
                    struct buffer *out)
{
    char room[URL_MOST_BYTES];
    struct url base;
    struct span path = clean(reference, room);
    if (!url_parse(base_text, &base) || path.length == sizeof room)
        return false;
    struct span query = cut_query(&path);
    struct span base_query = cut_query(&base.path);
    struct span scheme = cut_scheme(&path);
    bool base_secure = span_starts_nocase(base_text, SPAN("https"));
    bool secure = scheme.length ? span_equal_nocase(scheme, SPAN("https")) : base_secure;
    if (scheme.length && !secure && !span_equal_nocase(scheme, SPAN("http")))
        return false;

    size_t slashes = count_slashes(path);
    bool has_authority = slashes >= 2 || secure != base_secure;
    if (has_authority) {
        path = span_after(path, slashes);
        base.authority = cut_segment(&path);
    }
    buffer_clear(out);
    if (!add_origin(out, secure, base.authority))
        return false;
    buffer_add(out, SPAN("/"));
    size_t root = out->length;
    if (has_authority || slashes) {
        path = span_after(path, 1);
    } else {
        add_path(out, root, span_after(base.path, 1), escapes);
        if (path.length)
            drop_last_segment(out, root);
        else if (!query.length)
            query = base_query;
    }
    add_path(out, root, path, escapes);
    add_escaped(out, query, escapes->in_query, escapes->beyond_ascii);
    return out->length <= URL_MOST_BYTES;
}

bool url_resolve(struct span base, struct span reference, struct buffer *out)
{
    return resolve(base, reference, &browser, out);
}

bool url_resolve_literally(struct span base, struct span reference, struct buffer *out)
{
    return resolve(base, reference, &(struct escapes){0}, out);
}

bool url_resolve_within(struct span base, struct span reference, struct buffer *out)
{
    struct buffer root = {0};
    bool within = url_resolve(base, SPAN("/"), &root) && url_resolve(base, reference, out) &&
                  span_starts(buffer_span(out), buffer_span(&root));
    buffer_free(&root);
    return within;
}
