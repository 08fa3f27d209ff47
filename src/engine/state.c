#include "engine/state.h"

const struct state_info state_table[STATE_TOTAL] = {
    [STATE_ACTIVE] = {"active", "Prefetches are under way."},
    [STATE_READY] = {"ready", "Nothing is waiting to be prefetched."},
    [STATE_DRY_RUN] = {"dry_run",
                       "fetch.dry_run is set, so inkling only counts what it would prefetch."},
    [STATE_UNREACHABLE] =
        {"unreachable",
         "Nothing answers at squid.proxy. Start Squid, or run sudo inkling connect."},
    [STATE_OUTSIDE_HOURS] = {"outside_hours", "Prefetches wait for the hours in link.hours."},
    [STATE_DAILY_CAP] = {"daily_cap",
                         "Prefetches have used up today's link.daily_cap, and go on at midnight."},
    [STATE_UPLINK_BUSY] = {"link_busy",
                           "Prefetches wait, since users' traffic is above link.busy_threshold."},
    [STATE_MISSES_SLOW] = {"misses_slow",
                           "Prefetches wait, since users' downloads are slower than usual."},
    [STATE_RATE_CAP] = {"rate_cap", "Prefetches are waiting to stay within link.rate_cap."},
    [STATE_PACED] = {"paced", "Prefetches are waiting to stay within the spare bandwidth."},
    [STATE_FALLBACK] = {"fallback", "inkling cannot read the uplink's load, so prefetches keep to "
                                    "link.fallback_rate. Run sudo inkling doctor."},
    [STATE_SQUID_BUSY] = {"squid_busy",
                          "Prefetches wait, since Squid's CPU load is above squid.most_busy."},
    [STATE_MISFIT] = {"snippet_outdated", "Nothing is prefetched, since the snippet does not fit "
                                          "Squid's configuration. Run sudo inkling connect."},
    [STATE_PAUSED] = {"paused", "Prefetching is paused until you run sudo inkling resume."},
    [STATE_BUDGET] =
        {"budget",
         "Prefetches have used up budget.extra_traffic, and go on as users download more."},
};
