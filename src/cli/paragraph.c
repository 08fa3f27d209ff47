#include "cli/paragraph.h"

#include "base/span.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum {
    TITLE_COLUMNS = 12,
    LEAST_COLUMNS = 40,
};

static size_t text_columns(void)
{
    struct winsize size;
    bool is_terminal = ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col >= LEAST_COLUMNS;
    return is_terminal ? size.ws_col - TITLE_COLUMNS - 1U : SIZE_MAX;
}

/* Up to the last space that fits; a longer word stays whole. */
static struct span cut_row(struct span *line, size_t columns)
{
    const char *space = line->length > columns ? memrchr(line->data, ' ', columns + 1) : NULL;
    struct span row = space ? span_first(*line, (size_t)(space - line->data)) : *line;
    *line = span_after(*line, row.length + 1);
    return row;
}

void paragraph_print(const char *title, const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0)
        abort();
    for (struct span rest = span_of(text); rest.length;)
        for (struct span line = span_cut(&rest, '\n'); line.length; title = "") {
            struct span row = cut_row(&line, text_columns());
            printf("%-*s %.*s\n", TITLE_COLUMNS - 1, title, SPAN_ARGS(row));
        }
    free(text);
}
