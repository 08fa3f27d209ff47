/* What the engine knows of one Squid, and what it may spend there. The plan, the sources and the
 * tier all work from it. */
#ifndef INKLING_ENGINE_PLAN_SQUID_STATE_H
#define INKLING_ENGINE_PLAN_SQUID_STATE_H

#include "engine/cost/extra_traffic.h"
#include "engine/cost/market.h"
#include "engine/cost/trust.h"
#include "engine/uplink/uplink.h"

struct squid_state {
    struct model *model;             /* which all Squids share */
    const struct settings *settings; /* as they apply to this Squid */
    struct counters *counters;
    struct holdings holdings;
    struct budget budget;
    struct extra_traffic extra_traffic;
    struct trust trust;
    struct market market;
    struct uplink uplink;
    bool sees_hits; /* without the feed, replies are reported for misses only */
    bool paused;
};

/* The arguments must outlive the state, which must not move. */
void squid_state_init(struct squid_state *squid, struct model *model,
                      const struct settings *settings, struct counters *counters);
void squid_state_free(struct squid_state *squid);

/* Brings its gauges up to date. */
void squid_state_report(const struct squid_state *squid);

/* Whether asks must be worth their cost, and not just within the budget. */
static inline bool squid_state_is_priced(const struct squid_state *squid)
{
    return squid->settings->predict_method == METHOD_auto;
}

/* A user's reply that the model, the holdings and the accounts have taken in. */
struct noted_reply {
    const struct reply_event *event;
    uint32_t object; /* 0 for a URL outside the model */
    uint16_t variant;
    bool expected; /* Squid was believed to hold a fresh copy */
};

struct noted_reply squid_state_note_reply(struct squid_state *squid, uint32_t object,
                                          const struct reply_event *reply);

#endif
