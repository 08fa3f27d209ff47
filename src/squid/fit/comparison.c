#include "squid/fit/comparison.h"

#include <stdarg.h>
#include <stdio.h>

void comparison_add(struct comparison *comparison, unsigned stops, const char *check,
                    const struct directive *place, const char *format, ...)
{
    char words[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(words, sizeof words, format, arguments);
    va_end(arguments);
    char *file = place ? place->file : comparison->survey->conf->path;
    struct buffer trouble = {0};
    if (place)
        buffer_printf(&trouble, PLACE, PLACE_ARGS(place));
    else
        buffer_printf(&trouble, "%s: ", file);
    buffer_add_printable(&trouble, span_of(words));
    fit_add(comparison->fit, (struct misfit){check, file, place ? place->line : 0, trouble.data,
                                             (char[]){"Run sudo inkling connect."}, stops});
    buffer_free(&trouble);
}
