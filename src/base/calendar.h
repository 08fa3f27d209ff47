/* Dates in UTC, free of the locale and the time zone. */
#ifndef INKLING_BASE_CALENDAR_H
#define INKLING_BASE_CALENDAR_H

#include "base/span.h"

/* 1 for "Jan" to 12 for "Dec", in any case; 0 for anything else. */
unsigned calendar_month(struct span name);

/* The Unix time at which a day begins. */
int64_t calendar_day_start(unsigned year, unsigned month, unsigned day);

#endif
