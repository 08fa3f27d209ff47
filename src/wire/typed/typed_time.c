#include "wire/typed/typed_time.h"

#include "base/alloc.h"
#include "base/units.h"

#include <ctype.h>
#include <math.h>

enum {
    WEEK_DAYS = 7,
    TEXT_MOST_BYTES = 64,
};

#define MOST_DURATION_MS 1e13

static const char *after_spaces(const char *text)
{
    return text + strspn(text, " ,");
}

/* The rest must be a time of day. */
static bool read_clock(const char *text, struct tm *fields, bool *has_offset)
{
    static const char *const formats[] = {"%H:%M:%S", "%H:%M",       "%I:%M %p",
                                          "%I %p",    "%H:%M:%S %z", "%H:%M %z"};
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        struct tm read = *fields;
        read.tm_min = read.tm_sec = 0;
        const char *end = strptime(after_spaces(text), formats[i], &read);
        if (end && !*end) {
            *fields = read;
            *has_offset = strchr(formats[i], 'z') != NULL;
            return true;
        }
    }
    return false;
}

static time_t days_later(struct tm fields, int days, bool has_offset)
{
    long offset_s = fields.tm_gmtoff;
    fields.tm_mday += days;
    fields.tm_isdst = -1;
    return has_offset ? timegm(&fields) - offset_s : mktime(&fields);
}

static bool read_date(const char *text, time_t *time)
{
    struct tm fields = {0};
    bool has_offset;
    const char *rest = strptime(text, "%Y-%m-%d", &fields);
    if (!rest || !read_clock(rest + (*rest == 'T'), &fields, &has_offset))
        return false;
    /* There is no 30 February. */
    struct tm checked = fields;
    timegm(&checked);
    *time = days_later(fields, 0, has_offset);
    return checked.tm_mday == fields.tm_mday;
}

static bool read_day(const char *text, time_t now, time_t *time)
{
    struct tm fields;
    struct tm named = {0};
    localtime_r(&now, &fields);
    const char *rest = strptime(text, "%a", &named);
    int days = rest ? (named.tm_wday - fields.tm_wday + WEEK_DAYS) % WEEK_DAYS : 0;
    int period = rest ? WEEK_DAYS : 1;
    if (!rest && (rest = strptime(text, "tomorrow", &named)))
        days = 1;
    else if (!rest && (rest = strptime(text, "today", &named)))
        period = 0;
    bool has_offset;
    if (!read_clock(rest ? rest : text, &fields, &has_offset))
        return false;
    *time = days_later(fields, days, has_offset);
    if (*time <= now)
        *time = days_later(fields, days + period, has_offset);
    return true;
}

bool typed_time_read(struct span text, time_t now, time_t *time)
{
    char copy[TEXT_MOST_BYTES];
    double duration_ms;
    text = span_trim(text);
    size_t lead = span_starts(text, SPAN("+"))            ? strlen("+")
                  : span_starts_nocase(text, SPAN("in ")) ? strlen("in ")
                                                          : 0;
    if (units_parse(UNIT_DURATION, span_after(text, lead), &duration_ms)) {
        *time = now + (time_t)ceil(fmin(duration_ms, MOST_DURATION_MS) / 1000);
        return true;
    }
    if (!span_copy_to(text, copy, sizeof copy))
        return false;
    for (char *at = copy; isalpha((unsigned char)*at); at++)
        *at = (char)tolower((unsigned char)*at);
    return read_date(copy, time) || read_day(copy, now, time);
}
