/* What every unit test includes: cmocka, after the headers that it needs. */
#ifndef INKLING_TESTS_UNIT_H
#define INKLING_TESTS_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/alloc.h"
#include "base/span.h"

#include <math.h>
#include <stdlib.h>

#define TEST(name) static void name(void **state __attribute__((unused)))

#define assert_near(actual, expected, tolerance)                                                   \
    do {                                                                                           \
        double actual_ = (actual);                                                                 \
        if (!(fabs(actual_ - (expected)) <= (tolerance)))                                          \
            fail_msg("%s is %g, not %g", #actual, actual_, (double)(expected));                    \
    } while (0)

#define assert_span(actual, expected)                                                              \
    do {                                                                                           \
        struct span actual_ = (actual);                                                            \
        if (!span_equal(actual_, span_of(expected)))                                               \
            fail_msg("%s is \"%.*s\", not \"%s\"", #actual, SPAN_ARGS(actual_), expected);         \
    } while (0)

#define assert_contains(text, part)                                                                \
    do {                                                                                           \
        if (!strstr(text, part))                                                                   \
            fail_msg("\"%s\" lacks \"%s\"", text, part);                                           \
    } while (0)

#endif
