/* Estimates how long Squid keeps an object, from the hits and misses on copies known to be fresh.
 * A copy's age is the number of bytes that have entered the cache since it was last used: unlike
 * time, that does not depend on how busy the proxy is. LRU goes by age alone, LFUDA by age over
 * uses, and GDSF by age times size over uses, so in logarithms one linear model fits all three.
 *
 * A copy with no uses is a variant whose marker has none (see holding_uses()). It has terms of its
 * own, which stay near 0 under LRU. */
#ifndef INKLING_ENGINE_CACHE_RESIDENCY_H
#define INKLING_ENGINE_CACHE_RESIDENCY_H

#include "engine/learn/logistic.h"

#include <stdint.h>

struct residency {
    struct logistic logistic;
    int64_t inflow;   /* bytes that have ever entered */
    double mean_size; /* of the objects that have entered lately */
    uint32_t entries; /* how many that is the mean of */
    uint32_t losses;  /* that it has learned from, up to as many as make it trusted */
};

void residency_init(struct residency *residency);

void residency_note_entry(struct residency *residency, uint64_t size);

void residency_learn(struct residency *residency, int64_t age, uint32_t size, unsigned uses,
                     bool held);

/* Until it has seen evictions, the estimate is only a guess, and a low one. */
bool residency_is_measured(const struct residency *residency);

/* The odds that such a copy is still there. */
float residency_odds(const struct residency *residency, int64_t age, uint32_t size, unsigned uses);

/* By how much those odds fall when the age grows by a factor of e. */
double residency_steepness(const struct residency *residency, int64_t age, uint32_t size,
                           unsigned uses);

/* The age at which those odds have fallen to `odds`. */
int64_t residency_age_at(const struct residency *residency, double odds, uint32_t size,
                         unsigned uses);

/* The age that a typical object reaches, which under LRU is about the size of the cache. */
int64_t residency_cache_bytes(const struct residency *residency);

#endif
