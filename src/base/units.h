/* Quantities as people write them. Case and a space before the unit do not matter. */
#ifndef INKLING_BASE_UNITS_H
#define INKLING_BASE_UNITS_H

#include "base/span.h"

enum unit_kind {
    UNIT_NUMBER,   /* 2, 0.3 */
    UNIT_SIZE,     /* to bytes: 512, 10 MB, 1.5GiB. KB, MB and GB count in 1024s, as in Squid */
    UNIT_DURATION, /* to milliseconds: 250ms, 30s, 5m, 1h, 7d. Only 0 may lack a unit */
    UNIT_SHARE,    /* to a fraction: 10%, 0.1. Above 1, the percent sign is needed */
    UNIT_RATE,     /* to bytes a second: 100Mbit, 1 Gbps, 2MB/s. Bits count in 1000s */
};

bool units_parse(enum unit_kind kind, struct span text, double *value);

/* What the kind looks like, for error messages: "a size such as 10MB". */
const char *units_example(enum unit_kind kind);

struct units_text {
    char text[48];
};

/* A rounded form that units_parse() reads back. */
struct units_text units_format(enum unit_kind kind, double value);

/* For a sentence: "2 minutes 51 seconds", "954 KB", "3.2 Mbit/s", "12,345", "7.5%". */
struct units_text units_words(enum unit_kind kind, double value);

#endif
