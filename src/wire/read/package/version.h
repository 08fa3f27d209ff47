/* The steps that the ecosystems' comparisons of versions share. Each result is as strcmp()'s. */
#ifndef INKLING_WIRE_READ_PACKAGE_VERSION_H
#define INKLING_WIRE_READ_PACKAGE_VERSION_H

#include "base/span.h"

/* The first byte, for <ctype.h>; 0 at the end. */
static inline int version_peek(struct span text)
{
    return text.length ? (unsigned char)text.data[0] : 0;
}

/* Takes the bytes at the start that are of a class, such as isdigit. */
struct span version_take(struct span *rest, int (*is_of_class)(int byte));

/* Takes the digits at the start of each, and compares them as numbers of any length. */
int version_take_numbers(struct span *one, struct span *other);

/* Takes the digits or the letters with which each starts. A number is newer than a word. */
int version_take_segments(struct span *one, struct span *other);

/* Takes VERSION-RELEASE from the end of NAME-VERSION-RELEASE. */
struct span version_cut(struct span *text);

/* Compares what precedes the last hyphen, and then what follows it. */
int version_compare_halves(struct span one, struct span other,
                           int (*compare)(struct span one, struct span other));

#endif
