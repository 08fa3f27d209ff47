#include "replay/advise/verdict.h"

#include "base/alloc.h"

enum {
    COLUMNS = 88
};

static const char *text_of(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

/* Later lines are indented as far as the lead reaches. */
static void print_wrapped(FILE *out, const char *lead, const char *text)
{
    size_t indent = strlen(lead);
    size_t column = indent;
    fputs(lead, out);
    for (struct span rest = span_of(text); rest.length;) {
        struct span word = span_cut(&rest, ' ');
        if (column > indent && column + 1 + word.length > COLUMNS) {
            fprintf(out, "\n%*s", (int)indent, "");
            column = indent;
        }
        column += (size_t)fprintf(out, "%s%.*s", column > indent ? " " : "", SPAN_ARGS(word));
    }
    fputc('\n', out);
}

static void print_section(FILE *out, const json_t *section)
{
    const json_t *bars = json_object_get(section, "bars");
    size_t width = 0;
    for (size_t i = 0; i < json_array_size(bars); i++)
        width = MAX_OF(width, strlen(text_of(json_array_get(bars, i), "label")));
    fprintf(out, "\n%s\n", text_of(section, "title"));
    print_wrapped(out, "  ", text_of(section, "text"));
    if (json_array_size(bars))
        fprintf(out, "  %s:\n", text_of(section, "measure"));
    for (size_t i = 0; i < json_array_size(bars); i++) {
        const json_t *bar = json_array_get(bars, i);
        const char *note = text_of(bar, "note");
        fprintf(out, "    %-*s %6.1f%%%s%s\n", (int)width, text_of(bar, "label"),
                100 * json_number_value(json_object_get(bar, "share")), *note ? "   " : "", note);
    }
}

static void print_list(FILE *out, const char *title, const json_t *lines)
{
    if (json_array_size(lines))
        fprintf(out, "\n%s\n", title);
    for (size_t i = 0; i < json_array_size(lines); i++)
        print_wrapped(out, "  - ", json_string_value(json_array_get(lines, i)));
}

json_t *verdict_settings_text(const json_t *document)
{
    const json_t *settings = json_object_get(document, "settings");
    struct buffer text = {0};
    struct span last_file = {0};
    for (size_t i = 0; i < json_array_size(settings); i++) {
        struct span line = span_of(json_string_value(json_array_get(settings, i)));
        struct span file = span_cut(&line, ':');
        if (!span_equal(file, last_file))
            buffer_printf(&text, "  # %.*s\n", SPAN_ARGS(file));
        buffer_printf(&text, "  %.*s\n", SPAN_ARGS(span_trim(line)));
        last_file = file;
    }
    json_t *result = text.length ? json_string(text.data) : NULL;
    buffer_free(&text);
    return result;
}

void verdict_print_text(FILE *out, const json_t *document)
{
    const json_t *sections = json_object_get(document, "sections");
    fprintf(out, "%s.\n", text_of(document, "headline"));
    print_wrapped(out, "", text_of(document, "reason"));
    for (size_t i = 0; i < json_array_size(sections); i++)
        print_section(out, json_array_get(sections, i));
    json_t *settings = verdict_settings_text(document);
    if (settings)
        fprintf(out, "\nSettings to use\n%s", json_string_value(settings));
    json_decref(settings);
    print_list(out, "How this forecast was made", json_object_get(document, "assumptions"));
}
