#include "engine/account/trust.h"

#include <assert.h>
#include <math.h>

static_assert(COUNT_REFRESH_FETCHED - COUNT_GRAPH_FETCHED == SOURCE_COUNTERS,
              "enum source_count must list the counters of a source");

#define BENEFIT_OF_DOUBT 4.0 /* uses with which every source is credited in advance */
#define KEPT_PER_FETCH 0.995 /* 200 prefetches give a share to within a few points */

/* The record fades with users' requests, so that it lasts a quiet proxy as many as a busy one. But
 * it takes time to show what is used. */
#define HALF_LIFE_REQUESTS 3500.0
#define SHORTEST_HALF_LIFE_MS 120e3

static enum counter counter_of(enum source source, enum source_count count)
{
    return (enum counter)(COUNT_GRAPH_FETCHED + source * SOURCE_COUNTERS + count);
}

static void fade(struct trust *trust, enum source source, double kept)
{
    /* Stopping short of zero keeps the arithmetic out of the slow subnormal range. */
    if (trust->promised[source] > 1e-6) {
        trust->promised[source] *= kept;
        trust->delivered[source] = fmax(trust->delivered[source] * kept, 1e-9);
    }
}

void trust_note_fetch(struct trust *trust, enum source source)
{
    counter_add(trust->counters, counter_of(source, SOURCE_FETCHED), 1);
}

void trust_note_due(struct trust *trust, enum source source, double odds)
{
    fade(trust, source, KEPT_PER_FETCH);
    trust->promised[source] += odds;
}

void trust_note_outcome(struct trust *trust, enum source source, bool used, uint64_t bytes)
{
    trust->delivered[source] += used;
    counter_add(trust->counters, counter_of(source, used ? SOURCE_USED : SOURCE_WASTED), 1);
    counter_add(trust->counters, counter_of(source, used ? SOURCE_USED_BYTES : SOURCE_WASTED_BYTES),
                bytes);
}

void trust_fade(struct trust *trust, uint64_t requests, int64_t interval_ms)
{
    double halvings =
        fmin((double)requests / HALF_LIFE_REQUESTS, (double)interval_ms / SHORTEST_HALF_LIFE_MS);
    double kept = exp2(-halvings);
    for (enum source source = 0; source < SOURCE_COUNT; source++)
        fade(trust, source, kept);
}

double trust_in(const struct trust *trust, enum source source)
{
    if (!settings_use(trust->settings, INGREDIENT_TRUST))
        return 1;
    return fmin((trust->delivered[source] + BENEFIT_OF_DOUBT) /
                    (trust->promised[source] + BENEFIT_OF_DOUBT),
                1);
}

void trust_report(const struct trust *trust)
{
    for (enum source source = 0; source < SOURCE_COUNT; source++)
        counter_set(trust->counters, counter_of(source, SOURCE_TRUST),
                    (uint64_t)lround(100 * trust_in(trust, source)));
}
