#include "cli/url_list.h"

#include "base/text_file.h"
#include "base/url.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>

enum {
    SHOWN_MOST_BYTES = 100,
    INPUT_MOST_BYTES = 64 << 20,
};

void url_list_init(struct url_list *list)
{
    *list = (struct url_list){json_array(), json_object(), json_array()};
}

void url_list_free(struct url_list *list)
{
    json_decref(list->urls);
    json_decref(list->seen);
    json_decref(list->faults);
}

/* Text pasted from a page or joined from several files brings invisible characters with it. */
static struct span trim(struct span text)
{
    const struct span blanks[] = {SPAN("\xc2\xa0"), SPAN("\xe2\x80\x8b"), SPAN("\xef\xbb\xbf")};
    for (size_t before = 0; before != text.length;) {
        before = text.length;
        text = span_trim(text);
        for (size_t i = 0; i < sizeof blanks / sizeof *blanks; i++) {
            if (span_starts(text, blanks[i]))
                text = span_after(text, blanks[i].length);
            if (span_ends_nocase(text, blanks[i]))
                text = span_first(text, text.length - blanks[i].length);
        }
    }
    return text;
}

static bool is_utf8(struct span text)
{
    json_t *string = json_stringn(text.data, text.length);
    bool valid = string != NULL;
    json_decref(string);
    return valid;
}

/* Returns what is wrong with the text, or NULL. */
static const char *normalise(struct span text, struct buffer *out)
{
    struct url url;
    if (!url_parse(text, &url))
        return text.length > URL_MOST_BYTES ? "longer than Squid allows"
               : !span_starts_nocase(text, SPAN("http://")) &&
                       !span_starts_nocase(text, SPAN("https://"))
                   ? "a URL must start with http:// or https://"
               : span_has(text, ' ') || span_has(text, '\t')
                   ? "give one URL on a line, and write a space as %20"
                   : "a bad host or port, a control character, or credentials";
    if (!is_utf8(text))
        return "not UTF-8; save the list as UTF-8";
    struct span usual_port = span_starts_nocase(text, SPAN("https")) ? SPAN(":443") : SPAN(":80");
    if (span_ends_nocase(url.origin, usual_port))
        url.origin.length -= usual_port.length;
    for (size_t i = 0; i < url.origin.length; i++) {
        unsigned char byte = (unsigned char)url.origin.data[i];
        if (byte > 0x7f)
            return "write an international host name in its xn-- form";
        buffer_printf(out, "%c", tolower(byte));
    }
    if (!span_starts(url.path, SPAN("/")))
        buffer_add(out, SPAN("/"));
    for (size_t i = 0; i < url.path.length; i++) {
        unsigned char byte = (unsigned char)url.path.data[i];
        buffer_printf(out, byte > 0x7f || strchr("\"<>", byte) ? "%%%02X" : "%c", byte);
    }
    return out->length > URL_MOST_BYTES ? "longer than Squid allows" : NULL;
}

void url_list_add(struct url_list *list, struct span text, const char *source, size_t line)
{
    struct span rest = trim(text);
    if (rest.length >= 2 && rest.data[0] == '"' && rest.data[rest.length - 1] == '"')
        rest = (struct span){rest.data + 1, rest.length - 2};
    struct buffer out = {0};
    /* A fragment is never sent, so it ends the URL just as a comment does. */
    const char *fault = normalise(trim(span_cut(&rest, '#')), &out);
    if (fault) {
        buffer_clear(&out);
        buffer_add_printable(&out, span_of(source));
        if (line)
            buffer_printf(&out, ":%zu", line);
        buffer_printf(&out, ": %s", fault);
        /* It may hold a password. */
        if (!span_has(text, '@')) {
            buffer_add(&out, SPAN(": "));
            buffer_add_printable(&out, span_first(text, SHOWN_MOST_BYTES));
        }
        json_array_append_new(list->faults, json_string(buffer_text(&out)));
    } else if (!json_object_get(list->seen, buffer_text(&out))) {
        json_object_set_new(list->seen, buffer_text(&out), json_null());
        json_array_append_new(list->urls, json_string(buffer_text(&out)));
    }
    buffer_free(&out);
}

/* Opening /dev/stdin would fail on a pipe that belongs to another user, as under sudo -u. */
static bool read_input(struct buffer *text, struct error *error)
{
    struct buffer bytes = {0};
    char block[4096];
    while (bytes.length <= INPUT_MOST_BYTES && !feof(stdin) && !ferror(stdin))
        buffer_add(&bytes, (struct span){block, fread(block, 1, sizeof block, stdin)});
    bool valid = (!ferror(stdin) || FAIL(error, "%s", strerror(errno))) &&
                 (bytes.length <= INPUT_MOST_BYTES || FAIL(error, "it is larger than 64 MB")) &&
                 text_decode(buffer_span(&bytes), text, error);
    buffer_free(&bytes);
    return valid || FAIL(error, "cannot read standard input: %s", error->text);
}

bool url_list_read(struct url_list *list, const char *path, struct error *error)
{
    bool piped = strcmp(path, "-") == 0;
    struct buffer text = {0};
    bool readable = piped ? read_input(&text, error) : text_file_read(path, &text, error);
    struct span rest = buffer_span(&text);
    for (size_t number = 1; readable && rest.length; number++) {
        struct span line = trim(span_cut(&rest, '\n'));
        if (line.length && line.data[0] != '#')
            url_list_add(list, line, piped ? "standard input" : path, number);
    }
    buffer_free(&text);
    return readable;
}
