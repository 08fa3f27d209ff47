/* Prints a title, and beside it a text that is wrapped for a terminal. */
#ifndef INKLING_CLI_PARAGRAPH_H
#define INKLING_CLI_PARAGRAPH_H

/* Prints nothing for an empty text. A line break in it is kept. Into a pipe or a file, nothing is
 * wrapped, so that grep finds whole sentences. */
void paragraph_print(const char *title, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
