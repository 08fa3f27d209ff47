/* The counts from which gain and cost are worked out, over some stretch of time. */
#ifndef INKLING_DAEMON_RECORD_TALLY_H
#define INKLING_DAEMON_RECORD_TALLY_H

#include "config/counters.h"

#include <stddef.h>

/* The history's file names each by its counter's path, so the list may change. */
/* clang-format off */
#define TALLIED(EACH) \
    EACH(REPLIES) EACH(HITS) EACH(USER_BYTES) EACH(TUNNELS) EACH(TUNNEL_BYTES) \
    EACH(USED) EACH(LATE) EACH(UNUSED) EACH(FAILED) EACH(SAVED_MS) \
    EACH(PREFETCH_BYTES) EACH(USED_BYTES) EACH(ALONE_BYTES) EACH(EXTRA_BYTES) \
    EACH(SQUID_REQUESTS) EACH(ORIGIN_REQUESTS) EACH(CHARGED_REQUESTS) EACH(SPARED_REQUESTS)
/* clang-format on */

#define TALLY_NAME(id) TALLY_##id,
enum tallied {
    TALLIED(TALLY_NAME) TALLY_SERVED, /* used prefetches, and late ones that a user waited for */
    TALLY_COUNT
};
#undef TALLY_NAME

struct tally {
    double counts[TALLY_COUNT];
};

static inline enum counter tallied_counter(size_t tallied)
{
#define TALLY_COUNTER(id) COUNT_##id,
    static const enum counter counters[] = {TALLIED(TALLY_COUNTER)};
#undef TALLY_COUNTER
    return counters[tallied];
}

static inline const char *tallied_name(size_t tallied)
{
    return tallied == TALLY_SERVED ? "sources.*.used"
                                   : counter_table[tallied_counter(tallied)].path;
}

static inline struct tally tally_of(const struct counters *counters)
{
    struct tally tally = {0};
    for (size_t i = 0; i < TALLY_SERVED; i++)
        tally.counts[i] = (double)counter_get(counters, tallied_counter(i));
#define SOURCE(ID, ...)                                                                            \
    tally.counts[TALLY_SERVED] += (double)counter_get(counters, COUNT_##ID##_USED);
#include "config/sources.def"
#undef SOURCE
    return tally;
}

static inline void tally_add(struct tally *sum, const struct tally *part, double factor)
{
    for (size_t i = 0; i < TALLY_COUNT; i++)
        sum->counts[i] += factor * part->counts[i];
}

#endif
