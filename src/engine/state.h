/* Whether the engine is prefetching right now, if not why, and whether it keeps up. */
#ifndef INKLING_ENGINE_STATE_H
#define INKLING_ENGINE_STATE_H

enum prefetch_state {
    STATE_ACTIVE,
    STATE_READY,
    STATE_DRY_RUN,
    STATE_UNREACHABLE,
    STATE_OUTSIDE_HOURS,
    STATE_DAILY_CAP,
    STATE_UPLINK_BUSY,
    STATE_MISSES_SLOW,
    STATE_RATE_CAP,
    STATE_PACED,
    STATE_FALLBACK,
    STATE_BUDGET,
    STATE_PAUSED,
    STATE_SQUID_BUSY,
    STATE_MISFIT,
    STATE_TOTAL,
};

struct state_info {
    const char *name; /* interface: add freely, never rename */
    const char *reason;
};

extern const struct state_info state_table[STATE_TOTAL];

/* What may not be asked of Squid, since its snippet does not fit the operator's rules. */
enum misfit_scope {
    MISFIT_NONE,
    MISFIT_HTTPS,
    MISFIT_ALL,
};

/* How far the engine is behind its events. */
enum lag {
    LAG_NONE,
    LAG_SOME,     /* requests earn no asks, so the least valuable are priced out */
    LAG_OVERLOAD, /* it learns from every event, but acts on none */
};

#endif
