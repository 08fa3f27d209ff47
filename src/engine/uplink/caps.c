#include "engine/uplink/caps.h"

#include <math.h>

enum {
    MINUTE_MS = 60 * 1000
};

static int64_t divide_down(int64_t value, int64_t unit)
{
    return value / unit - (value % unit < 0);
}

void caps_advance(struct caps *caps, const struct settings *settings, int64_t now_ms)
{
    int64_t minute = divide_down(now_ms + caps->local_offset_ms, MINUTE_MS);
    if (minute == caps->minute && caps->opens_ms)
        return;
    int64_t day = divide_down(minute, DAY_MINUTES);
    /* A clock that is set back brings no new day. */
    if (day > divide_down(caps->minute, DAY_MINUTES)) {
        caps->today_bytes = 0;
        caps->refused = false;
    }
    caps->minute = minute;
    unsigned wait =
        hours_wait_minutes(&settings->link_hours, (unsigned)(minute - day * DAY_MINUTES));
    caps->opens_ms = wait ? (minute + wait) * MINUTE_MS - caps->local_offset_ms : INT64_MIN;
}

double caps_bytes_left(const struct caps *caps, const struct settings *settings)
{
    return settings->link_daily_cap ? (double)settings->link_daily_cap -
                                          (double)(caps->today_bytes + caps->reserved_bytes)
                                    : INFINITY;
}
