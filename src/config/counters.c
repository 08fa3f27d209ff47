#include "config/counters.h"

#include "base/span.h"

const struct counter_info counter_table[COUNTER_TOTAL] = {
#define COUNTER(id, path, help) {path, help, false},
#define GAUGE(id, path, help) {path, help, true},
#include "config/counters.def"
#undef GAUGE
#undef COUNTER
};

void counters_sum(struct counters *total, const struct counters *part)
{
    for (enum counter id = 0; id < COUNTER_TOTAL; id++)
        counter_add(total, id, counter_get(part, id));
}

bool counter_is_per_squid(enum counter id)
{
    struct span path = span_of(counter_table[id].path);
    struct span sections = SPAN("requests traffic prefetch budget tier link");
    for (struct span own = span_cut(&path, '.'); sections.length;)
        if (span_equal(span_next_word(&sections), own))
            return true;
    return false;
}
