#include "engine/plan/yield.h"

#include <assert.h>
#include <math.h>

static_assert(COUNT_OPERATOR_TRUST - COUNT_GRAPH_FETCHED + 1 == SOURCE_COUNT * YIELD_COUNTS,
              "counters.def must list each source's counters in order");

#define BENEFIT_OF_DOUBT 4.0 /* uses with which every source is credited in advance */
#define KEPT_PER_FETCH 0.995
#define KEPT_PER_REQUEST 0.9998

static enum counter counter_of(enum source source, enum source_count count)
{
    return (enum counter)(COUNT_GRAPH_FETCHED + source * YIELD_COUNTS + count);
}

static void fade(struct yield *yield, enum source source, double kept)
{
    /* Stopping short of zero keeps the arithmetic out of the slow subnormal range. */
    if (yield->promised[source] > 1e-6) {
        yield->promised[source] *= kept;
        yield->delivered[source] = fmax(yield->delivered[source] * kept, 1e-9);
    }
}

void yield_note_fetch(struct yield *yield, enum source source, double odds)
{
    fade(yield, source, KEPT_PER_FETCH);
    yield->promised[source] += odds;
    counter_add(yield->counters, counter_of(source, YIELD_FETCHED), 1);
}

void yield_note_outcome(struct yield *yield, enum source source, bool used, uint64_t bytes)
{
    yield->delivered[source] += used;
    counter_add(yield->counters, counter_of(source, used ? YIELD_USED : YIELD_WASTED), 1);
    counter_add(yield->counters, counter_of(source, used ? YIELD_USED_BYTES : YIELD_WASTED_BYTES),
                bytes);
}

void yield_fade(struct yield *yield)
{
    for (enum source source = 0; source < SOURCE_COUNT; source++)
        fade(yield, source, KEPT_PER_REQUEST);
}

double yield_trust(const struct yield *yield, enum source source)
{
    return fmin((yield->delivered[source] + BENEFIT_OF_DOUBT) /
                    (yield->promised[source] + BENEFIT_OF_DOUBT),
                1);
}

void yield_report(const struct yield *yield)
{
    for (enum source source = 0; source < SOURCE_COUNT; source++)
        counter_set(yield->counters, counter_of(source, YIELD_TRUST),
                    (uint64_t)lround(100 * yield_trust(yield, source)));
}
