#include "base/calendar.h"

unsigned calendar_month(struct span name)
{
    static const char names[] = "janfebmaraprmayjunjulaugsepoctnovdec";
    for (size_t month = 0; month < 12; month++)
        if (span_equal_nocase(name, (struct span){names + 3 * month, 3}))
            return (unsigned)month + 1;
    return 0;
}

int64_t calendar_day_start(unsigned year, unsigned month, unsigned day)
{
    /* In years that start in March, the leap day comes last. */
    int64_t years = (int64_t)year - (month <= 2);
    int64_t months = (month + 9) % 12;
    int64_t days =
        years * 365 + years / 4 - years / 100 + years / 400 + (153 * months + 2) / 5 + day;
    return (days - 719469) * 86400;
}
