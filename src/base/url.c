#include "base/url.h"

#include "base/alloc.h"

#include <stdlib.h>

static bool has_unsafe_byte(struct span text)
{
    unsigned unsafe = 0;
    for (size_t i = 0; i < text.length; i++)
        unsafe |= (unsigned)((unsigned char)text.data[i] <= ' ') | (unsigned)(text.data[i] == 0x7f);
    return unsafe;
}

static bool split_authority(struct url *url)
{
    struct span rest = url->authority;
    if (span_starts(rest, SPAN("["))) {
        url->host = span_first(url->authority, span_cut(&rest, ']').length + 1);
        if (url->host.data[url->host.length - 1] != ']' || span_cut(&rest, ':').length)
            return false;
    } else {
        url->host = span_cut(&rest, ':');
    }
    uint64_t port;
    return url->host.length && (!rest.length || (span_to_number(rest, &port) && port <= 65535));
}

bool url_parse(struct span text, struct url *url)
{
    size_t start = span_starts_nocase(text, SPAN("http://"))    ? 7
                   : span_starts_nocase(text, SPAN("https://")) ? 8
                                                                : 0;
    if (!start || text.length > URL_MOST_BYTES || has_unsafe_byte(text))
        return false;
    size_t end = start;
    for (; end < text.length && text.data[end] != '/' && text.data[end] != '?'; end++)
        if (text.data[end] == '@' || text.data[end] == '\\' || text.data[end] == '#')
            return false;
    url->origin = span_first(text, end);
    url->authority = span_after(url->origin, start);
    url->path = span_after(text, end);
    return split_authority(url);
}

bool url_is_host(struct span text)
{
    struct url url = {.authority = text};
    return !has_unsafe_byte(text) && !span_has(text, '/') && split_authority(&url) &&
           url.host.length == text.length;
}

bool url_host_within(struct span host, struct span domain)
{
    if (span_ends_nocase(host, SPAN(".")))
        host.length--;
    return span_ends_nocase(host, domain) &&
           (host.length == domain.length || host.data[host.length - domain.length - 1] == '.');
}

/* From the last `byte` on; empty if there is none. */
static struct span from_last(struct span text, char byte)
{
    const char *at = text.length ? memrchr(text.data, byte, text.length) : NULL;
    return at ? span_after(text, (size_t)(at - text.data)) : (struct span){0};
}

struct span url_file_name(struct span url)
{
    return span_after(from_last(url_without_query(url), '/'), 1);
}

struct span url_extension(struct span url)
{
    struct span name = url_file_name(url);
    struct span last = from_last(name, '.');
    uint64_t number;
    if (last.length > strlen(".torrent") || span_to_number(span_after(last, 1), &number))
        return (struct span){0};
    size_t stem_bytes = name.length - last.length;
    return span_ends_nocase(span_first(name, stem_bytes), SPAN(".tar"))
               ? span_after(name, stem_bytes - strlen(".tar"))
               : last;
}

size_t url_shared_path_bytes(struct span one, struct span other)
{
    size_t shared = 0;
    for (size_t back = 1; back <= MIN_OF(one.length, other.length) &&
                          one.data[one.length - back] == other.data[other.length - back];
         back++)
        shared = one.data[one.length - back] == '/' ? back : shared;
    return shared;
}

struct span url_decode(struct span text, char *out)
{
    size_t length = 0;
    for (size_t at = 0; at < text.length; at++) {
        char digits[3];
        bool is_escape =
            text.data[at] == '%' &&
            span_copy_to(span_first(span_after(text, at + 1), 2), digits, sizeof digits) &&
            strspn(digits, "0123456789abcdefABCDEF") == 2;
        out[length++] = (char)(is_escape ? strtol(digits, NULL, 16) : text.data[at]);
        at += is_escape ? 2 : 0;
    }
    return (struct span){out, length};
}

bool url_looks_like_page(struct span url)
{
    static const char *const endings[] = {".html", ".htm", ".shtml", ".xhtml",
                                          ".php",  ".asp", ".aspx",  ".jsp"};
    for (size_t i = 0; i < COUNT_OF(endings); i++)
        if (span_ends_nocase(url, span_of(endings[i])))
            return true;
    size_t end = url.length;
    while (end && url.data[end - 1] != '/' && url.data[end - 1] != '.')
        end--;
    return !end || url.data[end - 1] == '/';
}
