#include "base/counters.h"

const struct counter_info counter_table[COUNTER_TOTAL] = {
#define COUNTER(id, path, help) {path, help, false},
#define GAUGE(id, path, help) {path, help, true},
#include "base/counters.def"
#undef GAUGE
#undef COUNTER
};

void counters_sum(struct counters *total, const struct counters *part)
{
    for (enum counter id = 0; id < COUNTER_TOTAL; id++)
        counter_add(total, id, counter_get(part, id));
}
