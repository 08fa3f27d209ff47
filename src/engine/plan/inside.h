/* The parts of a plan, for the files of this folder alone. */
#ifndef INKLING_ENGINE_PLAN_INSIDE_H
#define INKLING_ENGINE_PLAN_INSIDE_H

#include "engine/manual.h"
#include "engine/plan/hosts.h"
#include "engine/plan/ledger.h"
#include "engine/plan/local/local_asks.h"
#include "engine/plan/queue.h"
#include "engine/plan/squid_state.h"

enum {
    PLAN_RECENT_PROFILES = 256
};

/* The variant that was last worked out. One request's offers mostly share it. */
struct variant_memo {
    uint32_t of_client;
    uint32_t of_object;
    uint8_t vary;
    uint16_t variant;
};

struct plan {
    struct squid_state *squid;
    struct model *model; /* these two are the Squid's */
    const struct settings *settings;
    struct hosts hosts;
    struct queue queue;
    struct local_asks local_asks;
    struct ledger ledger;
    struct heap overtaken; /* tickets of prefetches that a user has asked for meanwhile */
    struct variant_memo memo;
    int64_t unreachable_until_ms;
    consent_source *consent; /* NULL if every origin consents */
    void *consent_context;
    outcome_observer *observer;
    void *observer_context;
    uint32_t recent_profiles[PLAN_RECENT_PROFILES]; /* of the latest requests, in a ring */
    size_t recent_count;
    struct url_text url; /* of the latest ask */
};

static inline enum consent plan_consent(const struct plan *plan, const char *url, bool budgeted)
{
    return plan->consent ? plan->consent(plan->consent_context, span_of(url), budgeted)
                         : CONSENT_GIVEN;
}

static inline enum counter plan_consent_reason(enum consent consent)
{
    return consent == CONSENT_REFUSED ? COUNT_SKIP_TRAFFIC_ADVICE : COUNT_SKIP_BACKOFF;
}

#endif
