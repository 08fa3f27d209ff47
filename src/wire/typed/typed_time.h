/* A time to come, as people write it. */
#ifndef INKLING_WIRE_TYPED_TYPED_TIME_H
#define INKLING_WIRE_TYPED_TYPED_TIME_H

#include "base/span.h"

#include <time.h>

/* Reads "09:00", "9am", "tomorrow 9:00", "Monday 09:00", "2030-01-31 09:00" (with any offset from
 * UTC), or a duration such as "8h". A time of day or a weekday means the next one, in local time.
 * A date may lie in the past. */
bool typed_time_read(struct span text, time_t now, time_t *time);

#endif
