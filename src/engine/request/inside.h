/* All that is kept for one Squid's requests, for the files of this folder alone. */
#ifndef INKLING_ENGINE_REQUEST_INSIDE_H
#define INKLING_ENGINE_REQUEST_INSIDE_H

#include "engine/manual.h"
#include "engine/origin/hosts.h"
#include "engine/origin/suspects.h"
#include "engine/request/queue.h"
#include "engine/uplink/strain.h"

enum {
    RECENT_PROFILES = 256 /* several visits, so that one odd client is outvoted */
};

/* The variant that was last worked out. One request's offers mostly share it. */
struct variant_memo {
    uint32_t of_client;
    uint32_t of_object;
    uint8_t vary;
    uint16_t variant;
};

struct requests {
    struct model *model;
    const struct settings *settings; /* as they apply to this Squid, with each `auto` worked out */
    const struct settings *given;    /* as the operator has set them */
    struct counters *counters;
    struct squid_cache *cache;
    struct uplink *uplink;
    struct account *account;

    /* A request in the ledger is on one of these lists at most. */
    struct ledger ledger;
    struct queue queue;
    struct list local;  /* queued, and needing no uplink */
    struct list asks;   /* sent, with an ask that the caller has yet to take */
    struct list reads;  /* likewise */
    struct list landed; /* and past its term, if it had one; the earliest first */

    /* What the gate goes by. */
    struct hosts hosts;
    struct suspects suspects;
    struct strain strain;
    consent_source *consent; /* NULL if every origin consents */
    void *consent_context;
    int64_t unreachable_until_ms;
    enum misfit_scope misfit;
    bool paused;

    bool may_give_up; /* a real Squid lets a prefetch be ended */
    outcome_observer *observer;
    void *observer_context;
    double user_rate; /* users' requests a second, lately */
    int64_t ticked_ms;
    uint64_t ticked_requests;
    uint32_t recent_profiles[RECENT_PROFILES]; /* of users' latest requests, in a ring */
    size_t recent_count;
    struct variant_memo memo;
    struct url_text url; /* of the latest check */
};

#endif
