#include "squid/connect/marks.h"

#include "base/alloc.h"
#include "base/text_file.h"

#include <ctype.h>
#include <limits.h>

enum {
    HEADING_LINES = 20 /* room for a banner */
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

/* The comments with which the file begins. */
static struct span heading_of(const struct change *file)
{
    size_t mark_length;
    text_encoding(buffer_span(&file->before), &mark_length);
    struct span text = span_after(buffer_span(&file->before), mark_length);
    struct span rest = text;
    size_t length = 0;
    for (int i = 0; i < HEADING_LINES && rest.length; i++) {
        struct span line = next_line(&rest);
        if (!marks_is_blank(line))
            break;
        length += line.length;
    }
    return span_first(text, length);
}

bool marks_heading_says(const struct change *file, const char *phrase)
{
    return span_contains_nocase(heading_of(file), span_of(phrase));
}

static bool has_whole_word(struct span text, struct span word)
{
    while (text.length) {
        size_t length = 0;
        while (length < text.length && isalpha((unsigned char)text.data[length]))
            length++;
        if (span_equal_nocase(span_first(text, length), word))
            return true;
        text = span_after(text, length + 1);
    }
    return false;
}

/* A name alone proves nothing: the proxy may be in Salt Lake City. */
const char *marks_manager(const struct change *file)
{
    static const char *const tools[] = {"Ansible",   "Puppet", "Salt",
                                        "SaltStack", "Chef",   "CFEngine"};
    static const char *const claims[] = {"manag",    "generat",    "maintain",  "control",
                                         "deploy",   "provision",  "distribut", "template",
                                         "overwrit", "created by", "salt://",   "puppet://"};
    bool is_claimed = false;
    for (size_t i = 0; i < COUNT_OF(claims); i++)
        is_claimed |= marks_heading_says(file, claims[i]);
    for (size_t i = 0; is_claimed && i < COUNT_OF(tools); i++)
        if (has_whole_word(heading_of(file), span_of(tools[i])))
            return tools[i];
    return NULL;
}

bool marks_forbid_edits(const struct change *file)
{
    return marks_manager(file) || marks_heading_says(file, "do not edit") ||
           marks_heading_says(file, "do not modify") || marks_heading_says(file, "don't edit");
}

void marks_redirect(struct buffer *out, const struct change *file, unsigned number,
                    struct span lines)
{
    const char *manager = marks_manager(file);
    if (manager)
        buffer_printf(out, "%s is managed by %s, so it is left alone. In its template, add",
                      file->path, manager);
    else
        buffer_printf(out, "%s says not to edit it. Make the change where it is generated: add",
                      file->path);
    for (const char *joint = ""; lines.length; joint = " and") {
        struct span line = span_cut(&lines, '\n');
        buffer_printf(out, "%s '%.*s'", joint, SPAN_ARGS(line));
    }
    if (number == UINT_MAX)
        buffer_add(out, SPAN(" at the end"));
    else
        buffer_printf(out, " above what is now line %u", number);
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
