#include "engine/cache/residency.h"

#include "base/alloc.h"

enum {
    FEATURE_BIAS,
    FEATURE_AGE,
    FEATURE_SIZE,
    FEATURE_USES,
    FEATURE_UNUSED,
    FEATURE_UNUSED_AGE,
    FEATURE_UNUSED_SIZE,
    FEATURE_COUNT
};

enum {
    TYPICAL_SIZE = 8192, /* of a web object. These two keep the features near 0 */
    UNIT_AGE = 1 << 20,
    LEAST_AGE = 1 << 14,     /* ages are kept in units of 4 KB, so less is mostly rounding */
    MEAN_OF_ENTRIES = 16384, /* sizes have a heavy tail, so their mean needs many */
    LEAST_LOSSES = 30,       /* ten for each of age, size and uses, as is usual for a regression */
    MOST_DOUBLINGS = 30,     /* of the unit: a petabyte */
};

#define GENTLEST_SLOPE (-0.5) /* the odds must fall with age, or no age would match them */

/* Until replies show otherwise, the cache is taken to be an LRU of 2 MB: too small a guess costs
 * some needless touches, too large a one costs hits. */
static const struct prior priors[FEATURE_COUNT] = {
    [FEATURE_BIAS] = {3, 6},          [FEATURE_AGE] = {-3, 0.7}, [FEATURE_SIZE] = {0, 0.7},
    [FEATURE_USES] = {0, 0.7},        [FEATURE_UNUSED] = {0, 6}, [FEATURE_UNUSED_AGE] = {0, 1.5},
    [FEATURE_UNUSED_SIZE] = {0, 0.3},
};

struct features {
    float values[FEATURE_COUNT];
};

static struct features describe(int64_t age, uint32_t size, unsigned uses)
{
    float log_age = log2f((float)MAX_OF(age, LEAST_AGE) / UNIT_AGE);
    float log_size = log2f((float)MAX_OF(size, 1) / TYPICAL_SIZE);
    return (struct features){{
        [FEATURE_BIAS] = 1,
        [FEATURE_AGE] = log_age,
        [FEATURE_SIZE] = log_size,
        [FEATURE_USES] = log2f((float)MAX_OF(uses, 1)),
        [FEATURE_UNUSED] = uses ? 0.0F : 1.0F,
        [FEATURE_UNUSED_AGE] = uses ? 0 : log_age,
        [FEATURE_UNUSED_SIZE] = uses ? 0 : log_size,
    }};
}

static double slope_of(const struct residency *residency, unsigned uses)
{
    const double *weights = residency->logistic.weights;
    return fmin(weights[FEATURE_AGE] + (uses ? 0 : weights[FEATURE_UNUSED_AGE]), GENTLEST_SLOPE);
}

void residency_init(struct residency *residency)
{
    *residency = (struct residency){0};
    logistic_init(&residency->logistic, priors, FEATURE_COUNT, 1e-4);
}

void residency_note_entry(struct residency *residency, uint64_t size)
{
    residency->inflow += (int64_t)size;
    residency->entries += residency->entries < MEAN_OF_ENTRIES;
    residency->mean_size += ((double)size - residency->mean_size) / residency->entries;
}

void residency_learn(struct residency *residency, int64_t age, uint32_t size, unsigned uses,
                     bool held)
{
    logistic_learn(&residency->logistic, describe(age, size, uses).values, held);
    residency->losses += !held && uses && residency->losses < LEAST_LOSSES;
    double *slope = &residency->logistic.weights[FEATURE_AGE];
    *slope = fmin(*slope, GENTLEST_SLOPE);
}

bool residency_is_measured(const struct residency *residency)
{
    return residency->losses >= LEAST_LOSSES;
}

float residency_odds(const struct residency *residency, int64_t age, uint32_t size, unsigned uses)
{
    return logistic_odds(&residency->logistic, describe(age, size, uses).values);
}

double residency_steepness(const struct residency *residency, int64_t age, uint32_t size,
                           unsigned uses)
{
    double odds = residency_odds(residency, age, size, uses);
    return -slope_of(residency, uses) / M_LN2 * odds * (1 - odds);
}

int64_t residency_age_at(const struct residency *residency, double odds, uint32_t size,
                         unsigned uses)
{
    /* The market calls this several times for each offer, mostly for even odds and one use. */
    const double *weights = residency->logistic.weights;
    double log_size = log2f((float)MAX_OF(size, 1) / TYPICAL_SIZE);
    double at_unit = weights[FEATURE_BIAS] + weights[FEATURE_SIZE] * log_size;
    if (uses > 1)
        at_unit += weights[FEATURE_USES] * log2f((float)uses);
    else if (!uses)
        at_unit += weights[FEATURE_UNUSED] + weights[FEATURE_UNUSED_SIZE] * log_size;
    double doublings =
        ((odds == 0.5 ? 0 : log(odds / (1 - odds))) - at_unit) / slope_of(residency, uses);
    return (int64_t)fmax(UNIT_AGE * exp2(fmin(doublings, MOST_DOUBLINGS)), LEAST_AGE);
}

int64_t residency_cache_bytes(const struct residency *residency)
{
    return residency_age_at(residency, 0.5, TYPICAL_SIZE, 1);
}
