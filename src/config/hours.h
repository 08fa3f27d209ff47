/* A set of times of day, to the minute, such as "22:00-06:00, 12:00-13:00". A zeroed set holds
 * the whole day. */
#ifndef INKLING_CONFIG_HOURS_H
#define INKLING_CONFIG_HOURS_H

#include "base/error.h"
#include "base/span.h"

enum {
    DAY_MINUTES = 24 * 60
};

struct hours {
    uint8_t closed[DAY_MINUTES / 8]; /* a bit for each minute */
};

/* A range holds its start and not its end, and may cross midnight. No range at all stands for the
 * whole day. On failure `hours` keeps its value. */
bool hours_parse(struct span text, struct hours *hours, struct error *error);

/* Minutes from this minute of the day to the next that is in the set: 0 if it is itself. */
unsigned hours_wait_minutes(const struct hours *hours, unsigned minute);

#endif
