#include "engine/state.h"

const struct state_info state_table[STATE_TOTAL] = {
    [STATE_ACTIVE] = {"active", "Prefetches are under way."},
    [STATE_READY] = {"ready", "Nothing is waiting to be prefetched."},
    [STATE_DRY_RUN] = {"dry_run", "fetch.dry_run is set, so nothing is sent to Squid."},
    [STATE_UNREACHABLE] = {"unreachable", "Squid does not answer on squid.proxy."},
    [STATE_OUTSIDE_HOURS] = {"outside_hours", "The time of day is outside link.hours."},
    [STATE_DAILY_CAP] = {"daily_cap", "link.daily_cap is spent until midnight."},
    [STATE_UPLINK_BUSY] = {"link_busy", "Users' traffic is above link.busy_threshold."},
    [STATE_MISSES_SLOW] = {"misses_slow", "Users' misses are taking longer than usual."},
    [STATE_RATE_CAP] = {"rate_cap", "Prefetches are waiting to stay within link.rate_cap."},
    [STATE_PACED] = {"paced", "Prefetches are waiting to stay within the spare bandwidth."},
    [STATE_FALLBACK] = {"fallback", "The load cannot be read, so link.fallback_rate applies."},
    [STATE_SQUID_BUSY] = {"squid_busy",
                          "Squid has too little processor time: see squid.most_busy."},
    [STATE_MISFIT] =
        {"snippet_outdated",
         "Nothing is prefetched, since the snippet does not fit Squid's configuration."},
    [STATE_PAUSED] = {"paused", "Prefetching is paused until inkling resume."},
    [STATE_BUDGET] = {"budget", "budget.extra_traffic is spent until users' traffic earns more."},
};
