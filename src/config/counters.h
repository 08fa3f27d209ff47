/* The counters of counters.def. Each thread writes a set of its own; any thread may read. */
#ifndef INKLING_CONFIG_COUNTERS_H
#define INKLING_CONFIG_COUNTERS_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum counter {
#define COUNTER(id, path, help) COUNT_##id,
#define GAUGE COUNTER
#include "config/counters.def"
#undef GAUGE
#undef COUNTER
    COUNTER_TOTAL
};

struct counter_info {
    const char *path;
    const char *help;
    bool is_gauge;
};

extern const struct counter_info counter_table[COUNTER_TOTAL];

/* Whether it is also shown for each Squid of a farm. */
bool counter_is_per_squid(enum counter id);

struct counters {
    _Atomic uint64_t values[COUNTER_TOTAL];
};

static inline uint64_t counter_get(const struct counters *counters, enum counter id)
{
    return atomic_load_explicit(&counters->values[id], memory_order_relaxed);
}

static inline void counter_set(struct counters *counters, enum counter id, uint64_t value)
{
    atomic_store_explicit(&counters->values[id], value, memory_order_relaxed);
}

/* With one writer, this needs no locked instruction. */
static inline void counter_add(struct counters *counters, enum counter id, uint64_t amount)
{
    counter_set(counters, id, counter_get(counters, id) + amount);
}

/* Adds every value of `part` to `total`. */
void counters_sum(struct counters *total, const struct counters *part);

#endif
