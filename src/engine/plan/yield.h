/* What each source of prefetches has yielded. A source's odds are discounted by how far its
 * prefetches have lately fallen short of them, so one that does not pay throttles itself. The
 * record fades, so that it is tried again. */
#ifndef INKLING_ENGINE_PLAN_YIELD_H
#define INKLING_ENGINE_PLAN_YIELD_H

#include "base/counters.h"
#include "engine/plan/offer.h"

/* The counters that every source has, in their order in counters.def. */
enum source_count {
    YIELD_FETCHED,
    YIELD_USED,
    YIELD_WASTED,
    YIELD_USED_BYTES,
    YIELD_WASTED_BYTES,
    YIELD_TRUST,
    YIELD_COUNTS,
};

struct yield {
    struct counters *counters;
    double promised[SOURCE_COUNT];
    double delivered[SOURCE_COUNT];
};

/* Below this trust, a source's offers are skipped. */
#define YIELD_LEAST_TRUST 0.15

/* A prefetch with these odds has gone upstream. It counts against its source until it is used. */
void yield_note_fetch(struct yield *yield, enum source source, double odds);
void yield_note_outcome(struct yield *yield, enum source source, bool used, uint64_t bytes);

/* Call it for each user request. */
void yield_fade(struct yield *yield);

/* From 0 to 1. */
double yield_trust(const struct yield *yield, enum source source);

void yield_report(const struct yield *yield);

#endif
