/* Finding words and numbers many bytes at a time. Every function here may read up to SCAN_PADDING
 * bytes past the text that it is given, so the caller must own those; their values do not count. */
#ifndef INKLING_WIRE_LOG_SCAN_H
#define INKLING_WIRE_LOG_SCAN_H

#include "base/span.h"

#include <endian.h>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define SCAN_INLINE static inline __attribute__((always_inline))

enum {
    SCAN_PADDING = 80
};

/* Comparing two of these gives a lane of ones wherever the comparison holds. */
typedef signed char scan_block __attribute__((vector_size(16)));

SCAN_INLINE scan_block scan_load(const char *at)
{
    scan_block block;
    memcpy(&block, at, sizeof block);
    return block;
}

/* Eight bytes, with the first in the lowest bits. */
SCAN_INLINE uint64_t scan_load_eight(const char *at)
{
    uint64_t bytes;
    memcpy(&bytes, at, sizeof bytes);
    return le64toh(bytes);
}

/* A bit for each lane of a comparison. */
SCAN_INLINE uint64_t scan_bits(scan_block lanes)
{
#ifdef __SSE2__
    return (uint64_t)_mm_movemask_epi8((__m128i)lanes);
#else
    uint64_t bits = 0;
    for (size_t i = 0; i < sizeof lanes; i += 8) {
        uint64_t tops = scan_load_eight((const char *)&lanes + i) & 0x8080808080808080U;
        bits |= (tops * 0x0002040810204081U) >> 56 << i;
    }
    return bits;
#endif
}

/* A bit for each of 64 bytes that is `one` or `other`, or lies past the text. */
SCAN_INLINE uint64_t scan_window(struct span text, signed char one, signed char other)
{
    uint64_t bits = text.length < 64 ? UINT64_MAX << text.length : 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < 64; i += sizeof(scan_block)) {
        scan_block block = scan_load(text.data + i);
        bits |= scan_bits((block == one) | (block == other)) << i;
    }
    return bits;
}

/* Like span_after(), but never NULL. The text must have that many bytes. */
SCAN_INLINE struct span scan_skip(struct span text, size_t count)
{
    return (struct span){text.data + count, text.length - count};
}

/* The position of the first byte that is `one` or `other`; else the length. */
SCAN_INLINE size_t scan_find(struct span text, signed char one, signed char other)
{
    for (size_t at = 0;; at += 64) {
        uint64_t bits = scan_window(scan_skip(text, at), one, other);
        if (bits)
            return at + (size_t)__builtin_ctzll(bits);
    }
}

SCAN_INLINE bool scan_is_blank(char byte)
{
    return byte == ' ' || byte == '\t';
}

SCAN_INLINE bool scan_is_digit(char byte)
{
    return byte >= '0' && byte <= '9';
}

/* Takes the next run of bytes that are not blank; it is empty at the end. */
SCAN_INLINE struct span scan_word(struct span *rest)
{
    while (rest->length && scan_is_blank(*rest->data))
        *rest = scan_skip(*rest, 1);
    struct span word = {rest->data, scan_find(*rest, ' ', '\t')};
    *rest = scan_skip(*rest, word.length);
    return word;
}

/* Takes three words, in one step if they lie within 64 bytes. */
SCAN_INLINE void scan_three_words(struct span *rest, struct span words[3])
{
    uint64_t blanks = scan_window(*rest, ' ', '\t');
    uint64_t starts = ~blanks & (blanks << 1 | 1);
    uint64_t ends = blanks & ~blanks << 1;
    const struct span text = *rest;
#pragma GCC unroll 3
    for (size_t i = 0; i < 3; i++, starts &= starts - 1, ends &= ends - 1) {
        if (__builtin_expect(!ends, 0)) {
            words[i] = scan_word(rest);
            continue;
        }
        size_t start = (size_t)__builtin_ctzll(starts);
        size_t end = (size_t)__builtin_ctzll(ends);
        words[i] = (struct span){text.data + start, end - start};
        *rest = scan_skip(text, end);
    }
}

/* The value of one to eight digits. */
SCAN_INLINE bool scan_digits(const char *at, size_t count, uint64_t *value)
{
    uint64_t digits = (scan_load_eight(at) ^ 0x3030303030303030U) << (64 - 8 * count);
    bool valid = !((digits | (digits + 0x7676767676767676U)) & 0x8080808080808080U);
    digits = (digits * 10 + (digits >> 8)) & 0x00ff00ff00ff00ffU;
    digits = (digits * 100 + (digits >> 16)) & 0x0000ffff0000ffffU;
    *value = (digits * 10000 + (digits >> 32)) & 0xffffffffU;
    return valid;
}

/* The value of one to fifteen digits, which leaves room to scale it and to add many up. */
SCAN_INLINE bool scan_number(struct span text, uint64_t *value)
{
    if (text.length - 1 < 8)
        return scan_digits(text.data, text.length, value);
    uint64_t high;
    if (text.length - 1 >= 15 || !scan_digits(text.data, text.length - 8, &high) ||
        !scan_digits(text.data + text.length - 8, 8, value))
        return false;
    *value += high * 100000000;
    return true;
}

#endif
