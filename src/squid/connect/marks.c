#include "squid/connect/marks.h"

#include "base/text_file.h"

enum {
    HEADING_LINES = 10
};

/* With its ending. */
static struct span next_line(struct span *rest)
{
    struct span whole = *rest;
    return span_first(whole, span_cut(rest, '\n').length + 1);
}

static bool is_include(struct span line)
{
    return span_starts(span_trim(line), SPAN("include "));
}

static bool has_plain_lines(struct span text)
{
    size_t mark_length;
    for (size_t i = 0; i + 1 < text.length; i++)
        if (text.data[i] == '\r' && text.data[i + 1] != '\n')
            return false;
    return !text_encoding(text, &mark_length);
}

/* Moves a byte-order mark to `out`, since it must stay first. */
static struct span begin(const struct change *file, struct buffer *out)
{
    size_t length;
    text_encoding(buffer_span(&file->after), &length);
    buffer_add(out, span_first(buffer_span(&file->after), length));
    return span_after(buffer_span(&file->after), length);
}

bool marks_add(struct change *file, unsigned number, struct span lines, const char *mark,
               struct error *error)
{
    if (!has_plain_lines(buffer_span(&file->after)))
        return FAIL(error, "%s cannot be edited: save it as UTF-8, with LF or CRLF line endings",
                    file->path);
    struct buffer out = {0};
    struct span rest = begin(file, &out);
    struct span first = next_line(&(struct span){rest.data, rest.length});
    const char *ending = span_ends_nocase(first, SPAN("\r\n")) ? "\r\n" : "\n";
    /* A file that lacks its last line ending still does afterwards. */
    bool open_end = false;
    for (unsigned line = 1; line < number && rest.length; line++) {
        struct span kept = next_line(&rest);
        buffer_add(&out, kept);
        open_end = !span_has(kept, '\n');
    }
    while (lines.length) {
        struct span line = span_cut(&lines, '\n');
        buffer_add(&out, span_of(open_end ? ending : ""));
        if (is_include(line))
            buffer_printf(&out, "%s%s%.*s", mark, ending, SPAN_ARGS(line));
        else
            buffer_printf(&out, "%.*s  %s", SPAN_ARGS(line), mark);
        buffer_add(&out, span_of(open_end ? "" : ending));
    }
    buffer_add(&out, rest);
    change_set(file, buffer_span(&out));
    buffer_free(&out);
    return true;
}

void marks_remove(struct change *file, const char *mark, bool keep_include)
{
    struct buffer out = {0};
    bool open_end = false;
    for (struct span rest = begin(file, &out); rest.length;) {
        struct span line = next_line(&rest);
        bool heads_include = span_equal(span_trim(line), span_of(mark));
        if (!span_ends_nocase(span_trim(line), span_of(mark)) || (heads_include && keep_include)) {
            buffer_add(&out, line);
            continue;
        }
        struct span after = rest;
        struct span following = next_line(&after);
        if (heads_include && is_include(following) &&
            span_contains_nocase(following, SPAN(SNIPPET_NAME))) {
            line = following;
            rest = after;
        }
        open_end = !span_has(line, '\n');
    }
    struct span text = buffer_span(&out);
    if (open_end && span_ends_nocase(text, SPAN("\n")))
        text.length -= span_ends_nocase(text, SPAN("\r\n")) ? 2 : 1;
    if (file->exists)
        change_set(file, text);
    buffer_free(&out);
}

bool marks_heading_says(const struct change *file, const char *phrase)
{
    struct span rest = buffer_span(&file->before);
    for (int i = 0; i < HEADING_LINES && rest.length; i++) {
        struct span line = span_trim(span_cut(&rest, '\n'));
        if (line.length && line.data[0] != '#')
            return false;
        if (span_contains_nocase(line, span_of(phrase)))
            return true;
    }
    return false;
}

bool marks_is_blank(struct span text)
{
    while (text.length) {
        struct span line = span_trim(span_cut(&text, '\n'));
        if (line.length && line.data[0] != '#')
            return false;
    }
    return true;
}
