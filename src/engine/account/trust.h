/* How far each source's prefetches have lately lived up to their odds. One that falls short loses
 * its loans, has its guesses discounted, and is stopped at last, even if its waste is too small to
 * move a price. The record fades, so that it is tried again. */
#ifndef INKLING_ENGINE_ACCOUNT_TRUST_H
#define INKLING_ENGINE_ACCOUNT_TRUST_H

#include "config/counters.h"
#include "config/settings.h"
#include "config/sources.h"

/* The counters that every source has, in their order in counters.def. */
enum source_count {
    SOURCE_FETCHED,
    SOURCE_USED,
    SOURCE_WASTED,
    SOURCE_USED_BYTES,
    SOURCE_WASTED_BYTES,
    SOURCE_TRUST,
    SOURCE_COUNTERS,
};

struct trust {
    const struct settings *settings;
    struct counters *counters;
    double promised[SOURCE_COUNT];
    double delivered[SOURCE_COUNT];
};

/* Below this trust, a source's offers are skipped: after 23 sure prefetches that nobody used. */
#define TRUST_LEAST 0.15

void trust_note_fetch(struct trust *trust, enum source source);

/* A prefetch with these odds should have been used by now, or has been. */
void trust_note_due(struct trust *trust, enum source source, double odds);
void trust_note_outcome(struct trust *trust, enum source source, bool used, uint64_t bytes);

/* Time has passed, and with it users' requests. */
void trust_fade(struct trust *trust, uint64_t requests, int64_t interval_ms);

/* From 0 to 1. */
double trust_in(const struct trust *trust, enum source source);

void trust_report(const struct trust *trust);

#endif
