#include "wire/read/package/version.h"

#include "base/alloc.h"
#include "wire/read/package/spelling.h"

#include <ctype.h>

struct span version_take(struct span *rest, int (*is_of_class)(int byte))
{
    struct span start = *rest;
    while (rest->length && is_of_class(version_peek(*rest)))
        *rest = span_after(*rest, 1);
    return span_first(start, start.length - rest->length);
}

static int is_zero(int byte)
{
    return byte == '0';
}

static int compare_lengths(struct span one, struct span other)
{
    return (one.length > other.length) - (one.length < other.length);
}

static int compare_bytes(struct span one, struct span other)
{
    size_t shared = MIN_OF(one.length, other.length);
    int order = shared ? memcmp(one.data, other.data, shared) : 0;
    return order ? order : compare_lengths(one, other);
}

int version_take_numbers(struct span *one, struct span *other)
{
    version_take(one, is_zero);
    version_take(other, is_zero);
    struct span first = version_take(one, isdigit);
    struct span second = version_take(other, isdigit);
    int order = compare_lengths(first, second);
    return order ? order : compare_bytes(first, second);
}

int version_take_segments(struct span *one, struct span *other)
{
    bool is_number = isdigit(version_peek(*one));
    if (is_number != (isdigit(version_peek(*other)) != 0))
        return is_number ? 1 : -1;
    if (is_number)
        return version_take_numbers(one, other);
    struct span first = version_take(one, isalpha);
    return compare_bytes(first, version_take(other, isalpha));
}

struct span version_cut(struct span *text)
{
    struct span whole = *text;
    cut_last(text, '-');
    cut_last(text, '-');
    return span_after(whole, text->length + 1);
}

static struct span cut_release(struct span *version)
{
    return span_has(*version, '-') ? cut_last(version, '-') : (struct span){0};
}

int version_compare_halves(struct span one, struct span other,
                           int (*compare)(struct span one, struct span other))
{
    struct span one_release = cut_release(&one);
    struct span other_release = cut_release(&other);
    int order = compare(one, other);
    return order ? order : compare(one_release, other_release);
}
