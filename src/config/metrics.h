/* How each counter of counters.def is named for Prometheus. */
#ifndef INKLING_CONFIG_METRICS_H
#define INKLING_CONFIG_METRICS_H

#include "config/counters.h"

struct metric {
    char name[96];
    char labels[64];  /* {reason="held"}, or empty */
    const char *help; /* of all that share the name */
    double divisor;   /* to base units */
};

struct metric metric_of(enum counter id);

#endif
