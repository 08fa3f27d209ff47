/* Turns predictions into asks to one Squid: checks each against the rules, queues it, and sends
 * it when the limits and the budget allow. Every prediction is asked for or skipped for a counted
 * reason. */
#ifndef INKLING_ENGINE_PLAN_PLAN_H
#define INKLING_ENGINE_PLAN_PLAN_H

#include "engine/ask.h"
#include "engine/plan/chores.h"
#include "engine/plan/holdings.h"
#include "engine/plan/hosts.h"
#include "engine/plan/ledger.h"
#include "engine/plan/market.h"
#include "engine/plan/queue.h"
#include "engine/plan/uplink.h"
#include "engine/wish.h"

enum {
    PLAN_RECENT_PROFILES = 256
};

struct plan {
    struct model *model;
    const struct settings *settings; /* as they apply to this Squid */
    struct counters *counters;
    struct holdings holdings;
    struct hosts hosts;
    struct queue queue;
    struct chores chores;
    struct ledger ledger;
    struct uplink uplink;
    struct market market;
    bool paused;
    int64_t unreachable_until_ms;
    consent_source *consent; /* NULL if every origin consents */
    void *consent_context;
    uint32_t recent_profiles[PLAN_RECENT_PROFILES]; /* of the latest requests, in a ring */
    size_t recent_count;
    struct url_text url; /* of the latest ask */
};

/* The arguments must outlive the plan, which must not move. */
void plan_init(struct plan *plan, struct model *model, const struct settings *settings,
               struct counters *counters);
void plan_free(struct plan *plan);
size_t plan_memory(const struct plan *plan);

/* `object` may be 0 for a reply. */
void plan_note_request(struct plan *plan, uint32_t object, const struct request_event *request);
void plan_note_reply(struct plan *plan, uint32_t object, const struct reply_event *reply);

/* A cheap test of whether an offer of the object could come to anything. */
bool plan_wants(struct plan *plan, uint32_t object);

/* Gives a verdict (see guard.h), which it has counted. */
enum counter plan_offer(struct plan *plan, const struct offer *offer);

bool plan_next_ask(struct plan *plan, struct ask *ask);

/* When waiting alone will let a queued candidate go, or INT64_MAX. */
int64_t plan_due_ms(const struct plan *plan);

enum prefetch_state plan_state(const struct plan *plan);

/* Tell the uplink of a user's reply, and of an answer before plan_answer() closes its ticket. */
void plan_time_reply(struct plan *plan, const struct reply_event *reply);
void plan_time_answer(struct plan *plan, uint32_t ticket, const struct answer *answer);

/* What an answer was to. */
struct answered {
    enum ask_kind kind;
    uint32_t object;
};

struct answered plan_answer(struct plan *plan, uint32_t ticket, const struct answer *answer);

/* Notes the headers of a user's request, so that wishes can be sent with the usual ones. */
void plan_note_profile(struct plan *plan, uint32_t profile);

struct wish_verdict plan_wish(struct plan *plan, struct wish *wish, struct ask *ask);

/* A wish is sent before it is known what the reply varies on. Call this before plan_answer(). */
void plan_note_wish_answer(struct plan *plan, const struct wish *wish, uint32_t ticket,
                           const struct answer *answer);

static inline enum consent plan_consent(const struct plan *plan, const char *url)
{
    return plan->consent ? plan->consent(plan->consent_context, span_of(url)) : CONSENT_GIVEN;
}

static inline enum counter plan_consent_reason(enum consent consent)
{
    return consent == CONSENT_REFUSED ? COUNT_SKIP_ADVICE : COUNT_SKIP_BACKOFF;
}

/* Follows a change of the settings, and drops the candidates that they now forbid. */
void plan_reconfigure(struct plan *plan);

/* Drops stale candidates and closes expired entries. */
void plan_tick(struct plan *plan);

/* Brings the plan's gauges up to date. */
void plan_report(const struct plan *plan);

/* The checks that are made both when an object is named and when its turn comes. Gives a verdict
 * (see guard.h) and the headers to send. */
enum counter plan_check(struct plan *plan, const struct offer *offer,
                        struct span headers[VARY_HEADER_COUNT]);

/* Whether asks must be worth their cost, and not just within the budget. */
static inline bool plan_is_thrifty(const struct plan *plan)
{
    return plan->settings->predict_method == METHOD_auto;
}

/* Appraises an ask, and if it is worth it, pays for it. Gives a verdict. */
enum counter plan_buy(struct plan *plan, enum ask_kind kind, struct offer *offer, uint16_t variant);

/* Takes a candidate off the queue, for a counted reason. */
void plan_skip(struct plan *plan, struct candidate *candidate, enum counter reason);

#endif
