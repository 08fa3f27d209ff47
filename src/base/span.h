/* A run of bytes that someone else owns. It need not end in NUL, and may hold any byte. */
#ifndef INKLING_BASE_SPAN_H
#define INKLING_BASE_SPAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct span {
    const char *data; /* may be NULL when length is 0 */
    size_t length;
};

#define SPAN(literal) ((struct span){"" literal, sizeof(literal) - 1})
/* The same, for static tables. */
/* clang-format off */
#define SPAN_INIT(literal) {"" literal, sizeof(literal) - 1}
/* clang-format on */
/* The two arguments of printf's "%.*s". */
#define SPAN_ARGS(span) (int)(span).length, (span).data ? (span).data : ""

static inline struct span span_of(const char *text)
{
    return (struct span){text, text ? strlen(text) : 0};
}

static inline bool span_equal(struct span a, struct span b)
{
    return a.length == b.length && (!a.length || memcmp(a.data, b.data, a.length) == 0);
}

/* The first `count` bytes, or all there are. */
static inline struct span span_first(struct span text, size_t count)
{
    return (struct span){text.data, count < text.length ? count : text.length};
}

/* What follows the first `count` bytes. */
static inline struct span span_after(struct span text, size_t count)
{
    return count < text.length ? (struct span){text.data + count, text.length - count}
                               : (struct span){0};
}

static inline bool span_starts(struct span text, struct span prefix)
{
    return span_equal(span_first(text, prefix.length), prefix);
}

static inline bool span_has(struct span text, char byte)
{
    return text.length && memchr(text.data, byte, text.length);
}

/* These ignore ASCII case. */
bool span_equal_nocase(struct span a, struct span b);
bool span_starts_nocase(struct span text, struct span prefix);
bool span_ends_nocase(struct span text, struct span suffix);
bool span_contains_nocase(struct span text, struct span part);

static inline bool byte_is_space(char byte)
{
    return byte == ' ' || byte == '\t' || byte == '\r' || byte == '\n';
}

/* Drops spaces, tabs, CR and LF from both ends. */
static inline struct span span_trim(struct span text)
{
    while (text.length && byte_is_space(text.data[0]))
        text = span_after(text, 1);
    while (text.length && byte_is_space(text.data[text.length - 1]))
        text.length--;
    return text;
}

/* Returns what precedes the first separator, or everything, and leaves what follows in `rest`. */
static inline struct span span_cut(struct span *rest, char separator)
{
    const char *at = rest->length ? memchr(rest->data, separator, rest->length) : NULL;
    struct span head = at ? span_first(*rest, (size_t)(at - rest->data)) : *rest;
    *rest = span_after(span_after(*rest, head.length), 1);
    return head;
}

/* Returns the next word of a list parted by commas or white space; empty at the end. */
struct span span_next_word(struct span *rest);
bool span_has_word_nocase(struct span list, struct span word);

/* Decimal digits only. False if there are none, or the value passes INT64_MAX. */
bool span_to_number(struct span text, uint64_t *value);

/* A NUL-terminated copy, which the caller frees. */
char *span_copy(struct span text) __attribute__((returns_nonnull));

/* A NUL-terminated copy in `out`. False if it does not fit or holds a NUL. */
bool span_copy_to(struct span text, char *out, size_t size);

#endif
