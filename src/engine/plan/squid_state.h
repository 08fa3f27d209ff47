/* What the engine knows of one Squid, and what it may spend there. The plan, the sources and the
 * tier all work from it. */
#ifndef INKLING_ENGINE_PLAN_SQUID_STATE_H
#define INKLING_ENGINE_PLAN_SQUID_STATE_H

#include "engine/cache/declines.h"
#include "engine/cache/lifetimes.h"
#include "engine/cache/unusual.h"
#include "engine/cost/experiment.h"
#include "engine/cost/extra_traffic.h"
#include "engine/cost/loans.h"
#include "engine/cost/market.h"
#include "engine/cost/strain.h"
#include "engine/cost/trust.h"
#include "engine/uplink/uplink.h"
#include "squid/storage.h"

struct squid_state {
    struct model *model;             /* which all Squids share */
    const struct settings *settings; /* as they apply to this Squid, with each `auto` worked out */
    const struct settings *given;    /* as the operator has set them */
    struct storage *storage;         /* NULL if replies are to be taken at their word */
    bool storage_is_read;            /* from this Squid's own configuration */
    struct counters *counters;
    struct holdings holdings;
    struct declines declines;
    struct lifetimes lifetimes;
    struct unusual unusual;
    struct budget budget;
    struct loans loans;
    struct experiment experiment;
    struct extra_traffic extra_traffic;
    struct trust trust;
    struct market market;
    struct uplink uplink;
    struct strain strain;
    int64_t ticked_ms;
    uint64_t ticked_requests;
    double request_rate; /* users' requests a second, lately */
    bool icap_yields;    /* its snippet lets the daemon turn ICAP off */
    bool sees_hits;      /* without the feed, replies are reported for misses only */
    bool live;           /* a real Squid, and no simulation */
    bool many_caches;    /* one for each visit, in a simulation */
    bool lacks_time;     /* the engine is behind, and an ask costs it more than a request */
    bool paused;
};

/* The arguments must outlive the state, which must not move. */
void squid_state_init(struct squid_state *squid, struct model *model,
                      const struct settings *settings, const struct settings *given,
                      struct counters *counters);
void squid_state_free(struct squid_state *squid);

size_t squid_state_memory(const struct squid_state *squid);

/* Lets what fades with time fade. */
void squid_state_tick(struct squid_state *squid);

void squid_state_note_processor(struct squid_state *squid, const struct processor_event *event);

/* Whether Squid is too busy for any ask. */
bool squid_state_is_strained(const struct squid_state *squid);

/* STATE_ACTIVE if both Squid and the uplink have room for a prefetch, and else what lacks. */
enum prefetch_state squid_state_room(const struct squid_state *squid);

/* The largest object that Squid is believed to store. */
uint64_t squid_state_most_bytes(const struct squid_state *squid);

/* Corrects what a reply's headers say by what this Squid does. */
void squid_state_judge(struct squid_state *squid, struct span url, bool hit,
                       struct reply_facts *facts);

/* The same for a user's reply, with what else is known of its request. */
struct reply_event squid_state_judge_reply(struct squid_state *squid,
                                           const struct reply_event *reply);

/* Charges upstream bytes that no prefetch has taken. */
void squid_state_charge(struct squid_state *squid, uint64_t bytes);

/* Brings its gauges up to date. */
void squid_state_report(const struct squid_state *squid);

/* Whether a touch makes Squid keep a copy longer. */
static inline bool squid_state_counts_touches(const struct squid_state *squid)
{
    return !squid->storage || !storage_limits(squid->storage).ignores_uses;
}

/* Squid finds a variant through a marker, which it stores with no use. A policy that ranks by uses
 * evicts that first, unless a probe gives it one. */
static inline bool squid_state_drops_markers(const struct squid_state *squid)
{
    return squid->storage && storage_limits(squid->storage).ranks_by_uses;
}

static inline bool squid_state_has_workers(const struct squid_state *squid)
{
    return squid->storage && storage_limits(squid->storage).workers > 1;
}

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
    bool expected;      /* Squid was believed to hold a fresh copy */
    unsigned lost_uses; /* see holdings_note() */
};

struct noted_reply squid_state_note_reply(struct squid_state *squid, uint32_t object,
                                          const struct reply_event *reply);

#endif
