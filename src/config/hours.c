#include "config/hours.h"

static bool parse_time(struct span text, unsigned *minute)
{
    uint64_t hour;
    uint64_t rest;
    text = span_trim(text);
    if (!span_to_number(span_cut(&text, ':'), &hour) || text.length != 2 ||
        !span_to_number(text, &rest) || hour > 24 || rest > 59)
        return false;
    *minute = (unsigned)(hour * 60 + rest);
    return *minute <= DAY_MINUTES;
}

bool hours_parse(struct span text, struct hours *hours, struct error *error)
{
    struct hours parsed;
    text = span_trim(text);
    memset(parsed.closed, text.length ? 0xff : 0, sizeof parsed.closed);
    while (text.length) {
        struct span range = span_trim(span_cut(&text, ','));
        struct span rest = range;
        unsigned start;
        unsigned end;
        if (!parse_time(span_cut(&rest, '-'), &start) || !parse_time(rest, &end) ||
            start == DAY_MINUTES)
            return FAIL(error, "\"%.*s\" is not a range of times such as 22:00-06:00",
                        SPAN_ARGS(range));
        if (start == end)
            return FAIL(error, "%.*s is empty; the whole day is 00:00-24:00", SPAN_ARGS(range));
        if (end < start)
            end += DAY_MINUTES;
        for (unsigned minute = start; minute < end; minute++)
            parsed.closed[minute % DAY_MINUTES / 8] &= (uint8_t)(~(1U << minute % 8));
    }
    *hours = parsed;
    return true;
}

unsigned hours_wait_minutes(const struct hours *hours, unsigned minute)
{
    unsigned open = minute;
    while (open - minute < DAY_MINUTES && hours->closed[open % DAY_MINUTES / 8] & 1U << open % 8)
        open++;
    return open - minute;
}
