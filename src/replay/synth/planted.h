/* Made-up access logs with known structure, for comparing predictors.
 *
 * A rule is a few pages, of which the last is the right side. The other requests of a visit fall
 * at random places among its rules' pages, and never on a page of a rule, so that support and
 * confidence are as planted. No visit asks for a page twice, and each has a client of its own. */
#ifndef INKLING_REPLAY_SYNTH_PLANTED_H
#define INKLING_REPLAY_SYNTH_PLANTED_H

#include "base/span.h"

#include <stdio.h>

enum {
    SYNTH_FEWEST_PAGES = 500,
    SYNTH_MOST_PAGES = 100000000,
    SYNTH_SMALL_SET_PAGES = 100,
    SYNTH_THINK_MS = 10000, /* between the requests of a visit */
};

enum synth_spread {
    SPREAD_UNIFORM,
    SPREAD_SMALL_SET,
    SPREAD_SKEWED, /* popularity falls as 1 / rank */
};

/* Page i of rule r has the number i * rule_count + r. */
struct workload {
    const char *name;
    double mean_requests; /* in a visit */
    unsigned rule_count;
    unsigned rule_pages;
    double support; /* the share of visits that hold a whole rule */
    double confidence;
    bool shuffled;
    enum synth_spread spread; /* of the other requests */
};

struct synth_request {
    int64_t time_ms;
    uint32_t visit;
    uint32_t page;
};

struct synth;

/* "ds1" to "ds5", ignoring case. NULL for any other name. */
const struct workload *workload_find(struct span name);

/* `pages` must lie within the bounds above. The caller frees the result with synth_free(). */
struct synth *synth_new(const struct workload *workload, uint64_t seed, uint32_t visits,
                        uint32_t pages);
void synth_free(struct synth *synth);

/* Gives the requests in order of time. False after the last. */
bool synth_next(struct synth *synth, struct synth_request *request);

/* Writes one line of Squid's native format. False if the write failed. */
bool synth_print(const struct synth_request *request, FILE *out);

#endif
