/* The decimal numbers in a URL's path and query. */
#ifndef INKLING_ENGINE_SOURCE_NUMBERING_H
#define INKLING_ENGINE_SOURCE_NUMBERING_H

#include "base/buffer.h"

enum {
    MOST_NUMBERINGS = 8
};

/* A URL, cut around one of its numbers. */
struct numbering {
    struct span before;
    struct span after;
    uint64_t number; /* of at most 18 digits */
    int digits;
};

/* Finds the last few numbers, in no order, and returns how many. The URL must be valid. */
size_t numbering_find(struct span url, struct numbering found[MOST_NUMBERINGS]);

/* Equal for URLs that differ only in this number. */
uint64_t numbering_key(const struct numbering *numbering, uint64_t seed);

/* Replaces `out` with the URL that has another number, padded to the same width. */
struct span numbering_spell(const struct numbering *numbering, uint64_t number, struct buffer *out);

#endif
