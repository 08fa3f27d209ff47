#include "wire/typed/typed_url.h"

#include "base/alloc.h"
#include "base/url.h"
#include "wire/read/resolve.h"

#include <ctype.h>
#include <idn2.h>
#include <jansson.h>
#include <stdlib.h>

#define TOO_LONG "longer than Squid allows"
#define BAD_HOST "a bad host or port, a control character, or credentials"

static struct span drop_end(struct span text, size_t count)
{
    return span_first(text, text.length - count);
}

struct span typed_trim(struct span text)
{
    /* A no-break space, a zero-width space, a left-to-right mark and a byte-order mark. */
    const struct span blanks[] = {SPAN("\xc2\xa0"), SPAN("\xe2\x80\x8b"), SPAN("\xe2\x80\x8e"),
                                  SPAN("\xef\xbb\xbf")};
    for (size_t before = 0; before != text.length;) {
        before = text.length;
        text = span_trim(text);
        for (size_t i = 0; i < COUNT_OF(blanks); i++) {
            if (span_starts(text, blanks[i]))
                text = span_after(text, blanks[i].length);
            if (span_ends_nocase(text, blanks[i]))
                text = drop_end(text, blanks[i].length);
        }
    }
    return text;
}

static struct span unquote(struct span text)
{
    static const char *const pairs[][2] = {{"\"", "\""}, {"'", "'"}, {"<", ">"}, {"`", "`"},
                                           {"“", "”"},   {"„", "“"}, {"‘", "’"}, {"«", "»"}};
    text = typed_trim(text);
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        struct span inner = span_after(text, strlen(pairs[i][0]));
        if (span_starts(text, span_of(pairs[i][0])) &&
            span_ends_nocase(inner, span_of(pairs[i][1])))
            return typed_trim(drop_end(inner, strlen(pairs[i][1])));
    }
    return text;
}

static size_t scheme_length(struct span text)
{
    return span_starts_nocase(text, SPAN("http://"))    ? strlen("http://")
           : span_starts_nocase(text, SPAN("https://")) ? strlen("https://")
                                                        : 0;
}

bool typed_url_has_scheme(struct span text)
{
    return scheme_length(unquote(text)) != 0;
}

static bool is_utf8(struct span text)
{
    json_t *string = json_stringn(text.data, text.length);
    bool valid = string != NULL;
    json_decref(string);
    return valid;
}

/* What precedes the first of these bytes. */
static struct span before_any(struct span text, struct span bytes)
{
    size_t length = 0;
    while (length < text.length && !span_has(bytes, text.data[length]))
        length++;
    return span_first(text, length);
}

/* A word, a sentence, a file's path and another scheme are not taken for a host. */
static bool begins_with_host(struct span text)
{
    struct span port = before_any(text, SPAN("/?"));
    struct span host = span_cut(&port, ':');
    uint64_t number;
    return span_has(host, '.') && host.data[0] != '.' && !span_has(host, ' ') &&
           (!port.length || span_to_number(port, &number));
}

static bool add_host(struct buffer *out, struct span host)
{
    bool is_ascii = true;
    for (size_t i = 0; i < host.length; i++)
        is_ascii &= isascii((unsigned char)host.data[i]) != 0;
    char *typed = span_copy(host);
    char *ascii = NULL;
    bool valid = is_ascii ||
                 idn2_to_ascii_8z(typed, &ascii, IDN2_NFC_INPUT | IDN2_NONTRANSITIONAL) == IDN2_OK;
    buffer_add(out, ascii ? span_of(ascii) : host);
    idn2_free(ascii);
    free(typed);
    return valid;
}

static const char *fault_of(struct span text, bool assumes_http)
{
    if (text.length > URL_MOST_BYTES)
        return TOO_LONG;
    if (!scheme_length(text) && !(assumes_http && begins_with_host(text)))
        return "a URL must start with http:// or https://";
    if (span_has(text, '\t') || span_contains_nocase(text, SPAN(" http://")) ||
        span_contains_nocase(text, SPAN(" https://")))
        return "give one URL on a line";
    for (size_t i = 0; i < text.length; i++)
        if (iscntrl((unsigned char)text.data[i]))
            return BAD_HOST;
    return is_utf8(text) ? NULL : "not UTF-8; save the list as UTF-8";
}

const char *typed_url_spell(struct span text, bool assumes_http, struct buffer *out)
{
    /* A fragment is never sent, so it ends the URL just as a comment does. */
    text = unquote(before_any(unquote(text), SPAN("#")));
    const char *fault = fault_of(text, assumes_http);
    if (fault)
        return fault;
    struct span scheme = span_first(text, scheme_length(text));
    struct span rest = span_after(text, scheme.length);
    struct span host = before_any(rest, SPAN("/\\?:"));
    struct buffer whole = {0};
    buffer_add(&whole, scheme.length ? scheme : SPAN("http://"));
    bool valid = host.length && add_host(&whole, host);
    buffer_add(&whole, span_after(rest, host.length));
    buffer_clear(out);
    valid = valid && url_resolve(SPAN("http://base/"), buffer_span(&whole), out);
    bool is_too_long = MAX_OF(whole.length, out->length) >= URL_MOST_BYTES;
    buffer_free(&whole);
    return valid ? NULL : is_too_long ? TOO_LONG : BAD_HOST;
}
