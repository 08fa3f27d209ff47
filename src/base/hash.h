/* Seeded hashing and repeatable random numbers. Users choose the URLs, so the daemon's seed is
 * secret. */
#ifndef INKLING_BASE_HASH_H
#define INKLING_BASE_HASH_H

#include "base/span.h"

uint64_t hash_span(struct span text, uint64_t seed);

/* Scatters the bits of a number; one to one. */
static inline uint64_t hash_mix(uint64_t value)
{
    value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9U;
    value = (value ^ (value >> 27)) * 0x94d049bb133111ebU;
    return value ^ (value >> 31);
}

/* The next number of the sequence whose state the caller holds. Not for secrets. */
static inline uint64_t random_next(uint64_t *state)
{
    return hash_mix(*state += 0x9e3779b97f4a7c15U);
}

/* Uniform in [0, 1). */
static inline double random_share(uint64_t *state)
{
    return (double)(random_next(state) >> 11) * 0x1p-53;
}

#endif
