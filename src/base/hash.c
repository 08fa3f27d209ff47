#include "base/hash.h"

#include <xxhash.h>

uint64_t hash_span(struct span text, uint64_t seed)
{
    return XXH3_64bits_withSeed(text.data, text.length, seed);
}
