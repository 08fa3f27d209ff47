#include "wire/read/charset.h"

#include "base/alloc.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <stdint.h>

enum {
    /* The standard asks for 1,024, but browsers heed a later declaration too. */
    DECLARATION_WITHIN_BYTES = 8192,
    PIECE_BYTES = 4096,
};

#define REPLACEMENT SPAN("\xef\xbf\xbd")
#define UTF8_MARK SPAN("\xef\xbb\xbf")

/* The usual labels, with the supersets that browsers take them for. A label never goes to iconv
 * itself, since a stranger would then choose among all of its modules. */
static const struct {
    const char *name;
    const char *labels;
} encodings[] = {
    {NULL, "utf-8 utf8"},
    {"CP1252", "windows-1252 cp1252 iso-8859-1 iso8859-1 iso_8859-1 latin1 us-ascii ascii"},
    {"CP1250", "windows-1250 cp1250"},
    {"CP1251", "windows-1251 cp1251"},
    {"CP1253", "windows-1253 cp1253"},
    {"CP1254", "windows-1254 cp1254 iso-8859-9 latin5"},
    {"CP1255", "windows-1255 cp1255"},
    {"CP1256", "windows-1256 cp1256"},
    {"CP1257", "windows-1257 cp1257"},
    {"CP874", "windows-874 tis-620 iso-8859-11"},
    {"CP866", "ibm866 cp866"},
    {"ISO-8859-2", "iso-8859-2 latin2"},
    {"ISO-8859-4", "iso-8859-4 latin4"},
    {"ISO-8859-5", "iso-8859-5"},
    {"ISO-8859-6", "iso-8859-6"},
    {"ISO-8859-7", "iso-8859-7"},
    {"ISO-8859-8", "iso-8859-8 iso-8859-8-i"},
    {"ISO-8859-13", "iso-8859-13"},
    {"ISO-8859-15", "iso-8859-15"},
    {"ISO-8859-16", "iso-8859-16"},
    {"KOI8-R", "koi8-r"},
    {"KOI8-U", "koi8-u"},
    {"CP932", "shift_jis shift-jis sjis x-sjis windows-31j ms932"},
    {"EUC-JP", "euc-jp x-euc-jp"},
    {"GB18030", "gb18030 gbk gb2312 x-gbk"},
    {"BIG5-HKSCS", "big5 big5-hkscs"},
    {"CP949", "euc-kr ks_c_5601-1987 windows-949"},
};

/* The length of the character that the text begins with, or 0 if that is no UTF-8. */
static size_t read_utf8(struct span text, uint32_t *code)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text.data;
    *code = bytes[0];
    if (*code < 0x80)
        return 1;
    size_t length = 2 + (size_t)(*code >= 0xe0) + (*code >= 0xf0);
    if (*code < 0xc0 || *code >= 0xf8 || length > text.length)
        return 0;
    *code &= 0x7FU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (bytes[i] & 0x3FU);
    }
    bool is_surrogate = *code >= 0xd800 && *code < 0xe000;
    return *code >= least[length] && *code <= 0x10ffff && !is_surrogate ? length : 0;
}

/* How many bytes at the start are valid UTF-8. */
static size_t count_utf8(struct span text, bool with_nul)
{
    size_t at = 0;
    uint32_t code;
    for (size_t length; at < text.length && (length = read_utf8(span_after(text, at), &code)) &&
                        (code || with_nul);)
        at += length;
    return at;
}

/* Reads the label that follows the word "charset", if it is a known one. */
static bool find_label(struct span text, const char **charset)
{
    while (text.length && !span_starts_nocase(text, SPAN("charset")))
        text = span_after(text, 1);
    text = span_after(text, strlen("charset"));
    while (text.length && (byte_is_space(text.data[0]) || span_has(SPAN("=\"'"), text.data[0])))
        text = span_after(text, 1);
    size_t length = 0;
    while (length < text.length &&
           (isalnum((unsigned char)text.data[length]) || span_has(SPAN("-_"), text.data[length])))
        length++;
    for (size_t i = 0; length && i < COUNT_OF(encodings); i++)
        if (span_has_word_nocase(span_of(encodings[i].labels), span_first(text, length))) {
            *charset = encodings[i].name;
            return true;
        }
    return false;
}

static bool find_declaration(struct span rest, const char **charset)
{
    if (span_starts(rest, SPAN("@charset")))
        return find_label(span_cut(&rest, ';'), charset);
    bool in_comment = false;
    while (rest.length) {
        if (!in_comment)
            span_cut(&rest, '<');
        struct span tag = span_cut(&rest, '>');
        if (in_comment || span_starts(tag, SPAN("!--")))
            in_comment = !span_ends_nocase(tag, SPAN("--"));
        else if (span_starts_nocase(tag, SPAN("meta")) && find_label(tag, charset))
            return true;
    }
    return false;
}

const char *charset_find(struct span text, struct span content_type)
{
    const char *charset = NULL;
    if (span_starts(text, SPAN("\xff\xfe")) || span_starts(text, SPAN("\xfe\xff")))
        return "UTF-16";
    if (span_starts(text, UTF8_MARK) || find_label(content_type, &charset) ||
        find_declaration(span_first(text, DECLARATION_WITHIN_BYTES), &charset))
        return charset;
    return count_utf8(text, true) == text.length ? NULL : "CP1252";
}

static void add_utf8(struct buffer *out, struct span text)
{
    while (text.length) {
        size_t length = count_utf8(text, false);
        buffer_add(out, span_first(text, length));
        if (length < text.length)
            buffer_add(out, REPLACEMENT);
        text = span_after(text, length + 1);
    }
}

/* Takes `rest` up to its end, or to what cannot be converted. */
static void convert(iconv_t converter, struct span *rest, struct buffer *out,
                    void (*add)(struct buffer *out, struct span text))
{
    for (bool has_more = rest->length > 0; has_more;) {
        char piece[PIECE_BYTES];
        char *from = (char *)rest->data;
        char *to = piece;
        size_t room = sizeof piece;
        has_more = iconv(converter, &from, &rest->length, &to, &room) == SIZE_MAX && errno == E2BIG;
        rest->data = from;
        add(out, (struct span){piece, sizeof piece - room});
    }
}

/* False for UTF-8, and if this system lacks the module. Most URLs are ASCII, and so survive. */
static bool open_converter(const char *to, const char *from, iconv_t *converter)
{
    return to && from && (intptr_t)(*converter = iconv_open(to, from)) != -1;
}

void charset_decode(const char *charset, struct span text, struct buffer *out)
{
    iconv_t converter;
    if (!open_converter("UTF-8", charset, &converter)) {
        add_utf8(out, span_after(text, span_starts(text, UTF8_MARK) ? UTF8_MARK.length : 0));
        return;
    }
    for (convert(converter, &text, out, add_utf8); text.length;
         convert(converter, &text, out, add_utf8)) {
        buffer_add(out, REPLACEMENT);
        text = span_after(text, 1);
    }
    iconv_close(converter);
}

void charset_encode_query(const char *charset, struct span query, struct buffer *out)
{
    size_t ascii = 0;
    while (ascii < query.length && !(query.data[ascii] & 0x80))
        ascii++;
    iconv_t converter;
    if (ascii == query.length || span_equal(span_of(charset), SPAN("UTF-16")) ||
        !open_converter(charset, "UTF-8", &converter)) {
        buffer_add(out, query);
        return;
    }
    for (convert(converter, &query, out, buffer_add); query.length;
         convert(converter, &query, out, buffer_add)) {
        uint32_t code;
        size_t length = read_utf8(query, &code);
        /* What the encoding lacks is sent as an escaped "&#N;". */
        buffer_printf(out, "%%26%%23%u%%3B", code);
        query = span_after(query, MAX_OF(length, 1));
    }
    iconv_close(converter);
}
