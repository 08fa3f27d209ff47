/* What the libFuzzer targets share. Each NAME.c here is one target, seeded from seeds/NAME. */
#ifndef INKLING_TESTS_FUZZ_H
#define INKLING_TESTS_FUZZ_H

#include "base/alloc.h"
#include "base/span.h"

#include <assert.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A copy with exactly `padding` readable bytes after it, so that ASan sees any read further on.
 * The caller frees it. */
static inline char *padded_copy(struct span text, size_t padding, char filler)
{
    char *copy = malloc(text.length + padding);
    assert(copy);
    if (text.length)
        memcpy(copy, text.data, text.length);
    memset(copy + text.length, filler, padding);
    return copy;
}

static inline bool lies_within(struct span part, struct span whole)
{
    uintptr_t offset = (uintptr_t)part.data - (uintptr_t)whole.data;
    return !part.length || (offset <= whole.length && part.length <= whole.length - offset);
}

#endif
