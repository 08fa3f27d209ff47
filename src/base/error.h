/* The reason for a failure, worded for the operator, handed up to whoever can show it. */
#ifndef INKLING_BASE_ERROR_H
#define INKLING_BASE_ERROR_H

#include <stdbool.h>

struct error {
    char text[1024];
};

/* Sets the text. The arguments may include the old text, to put context before it. */
void error_set(struct error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* For `return FAIL(error, ...)` in a function that returns success. */
#define FAIL(...) (error_set(__VA_ARGS__), false)

#endif
