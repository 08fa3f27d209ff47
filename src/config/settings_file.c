#include "config/settings_file.h"

#include "base/text_file.h"

#include <stdbool.h> /* Debian's ini.h needs it first */

#include <ini.h>

/* inih cuts lines at a length that differs between builds. So it is handed each line only up to
 * the "=", and the value is taken from our own copy. */
struct reading {
    struct settings *settings;
    struct error *error;
    struct span rest;
    struct span value;
    int line;
    int failed_line;
};

/* A comment starts at # or ; at the start of a line or after white space. */
static struct span without_comment(struct span line)
{
    for (size_t i = 0; i < line.length; i++)
        if ((line.data[i] == '#' || line.data[i] == ';') &&
            (i == 0 || line.data[i - 1] == ' ' || line.data[i - 1] == '\t'))
            return span_first(line, i);
    return line;
}

static char *next_line(char *out, int size, void *context)
{
    struct reading *reading = context;
    if (!reading->rest.length)
        return NULL;
    struct span line = span_trim(without_comment(span_cut(&reading->rest, '\n')));
    reading->line++;

    size_t head = 0;
    while (head < line.length && line.data[head] != '=' && line.data[head] != ':')
        head++;
    reading->value = span_after(line, head + 1);
    if (!span_copy_to(span_first(line, head + 1), out, (size_t)size))
        span_copy_to(SPAN("?"), out, (size_t)size);
    return out;
}

/* A whole name is right under any heading, but a group's name may have dots too. */
static bool is_setting(struct span key)
{
    struct span section = span_cut(&key, '.');
    for (size_t i = 0; i < setting_count; i++)
        if (span_equal(section, span_of(setting_table[i].section)) &&
            span_equal(key, span_of(setting_table[i].key)))
            return true;
    return false;
}

static int take_setting(void *context, const char *section, const char *name, const char *unused)
{
    (void)unused;
    struct reading *reading = context;
    struct span key = span_of(name);
    struct span within = span_of(section);
    if (span_has(key, '.') &&
        (!span_equal_nocase(span_trim(within), SPAN("groups")) || is_setting(key)))
        within = span_cut(&key, '.');
    /* The lines after a fault are read too, for commands that can do without the rest. */
    struct error later;
    if (settings_set(reading->settings, within, key, reading->value,
                     reading->failed_line ? &later : reading->error))
        return 1;
    if (!reading->failed_line)
        reading->failed_line = reading->line;
    return 0;
}

bool settings_read_text(struct settings *settings, struct span text, const char *name,
                        struct error *error)
{
    struct reading reading = {.settings = settings, .error = error, .rest = text};
    int line = ini_parse_stream(next_line, &reading, take_setting, &reading);
    if (!line)
        return true;
    return FAIL(error, "%s:%d: %s", name, line,
                line == reading.failed_line ? error->text : "expected [section] or key = value");
}

/* Text pasted from a web page brings no-break spaces with it. */
static void replace_hard_spaces(struct buffer *text)
{
    for (char *at = text->data; at && (at = strstr(at, "\xc2\xa0"));)
        at[0] = at[1] = ' ';
}

bool settings_read_file(struct settings *settings, const char *path, struct error *error)
{
    struct buffer text = {0};
    bool valid = text_file_read(path, &text, error);
    replace_hard_spaces(&text);
    valid = valid && settings_read_text(settings, buffer_span(&text), path, error);
    buffer_free(&text);
    return valid;
}
