#include "base/span.h"

#include "base/alloc.h"

static int lower(char byte)
{
    return byte >= 'A' && byte <= 'Z' ? byte + ('a' - 'A') : byte;
}

bool span_equal_nocase(struct span a, struct span b)
{
    if (a.length != b.length)
        return false;
    for (size_t i = 0; i < a.length; i++)
        if (a.data[i] != b.data[i] && lower(a.data[i]) != lower(b.data[i]))
            return false;
    return true;
}

bool span_starts_nocase(struct span text, struct span prefix)
{
    return span_equal_nocase(span_first(text, prefix.length), prefix);
}

bool span_ends_nocase(struct span text, struct span suffix)
{
    return text.length >= suffix.length &&
           span_equal_nocase(span_after(text, text.length - suffix.length), suffix);
}

bool span_contains_nocase(struct span text, struct span part)
{
    for (size_t i = 0; i + part.length <= text.length; i++)
        if (span_starts_nocase(span_after(text, i), part))
            return true;
    return false;
}

struct span span_next_word(struct span *rest)
{
    while (rest->length && (byte_is_space(rest->data[0]) || rest->data[0] == ','))
        *rest = span_after(*rest, 1);
    size_t length = 0;
    while (length < rest->length && !byte_is_space(rest->data[length]) && rest->data[length] != ',')
        length++;
    struct span word = span_first(*rest, length);
    *rest = span_after(*rest, length);
    return word;
}

bool span_has_word_nocase(struct span list, struct span word)
{
    for (struct span next; (next = span_next_word(&list)).length;)
        if (span_equal_nocase(next, word))
            return true;
    return false;
}

bool span_to_number(struct span text, uint64_t *value)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < text.length; i++) {
        unsigned digit = (unsigned)(text.data[i] - '0');
        if (digit > 9 || (i >= 18 && sum > ((uint64_t)INT64_MAX - digit) / 10))
            return false;
        sum = sum * 10 + digit;
    }
    if (text.length)
        *value = sum;
    return text.length > 0;
}

char *span_copy(struct span text)
{
    char *copy = alloc_resize(NULL, text.length + 1, 1);
    if (text.length)
        memcpy(copy, text.data, text.length);
    copy[text.length] = '\0';
    return copy;
}

bool span_copy_to(struct span text, char *out, size_t size)
{
    if (text.length >= size || span_has(text, '\0'))
        return false;
    if (text.length)
        memcpy(out, text.data, text.length);
    out[text.length] = '\0';
    return true;
}
