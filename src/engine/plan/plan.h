/* The door to one Squid's prefetches. Offers go in and asks come out, when the rules, the limits
 * and the budget allow. prefetch.c tells what happens in between. */
#ifndef INKLING_ENGINE_PLAN_PLAN_H
#define INKLING_ENGINE_PLAN_PLAN_H

#include "engine/manual.h"
#include "engine/plan/decisions.h"
#include "engine/plan/offer.h"
#include "engine/plan/squid_state.h"

struct plan;

/* The state must outlive the plan. */
struct plan *plan_new(struct squid_state *squid);
void plan_free(struct plan *plan);
size_t plan_memory(const struct plan *plan);

void plan_note_request(struct plan *plan, const struct sighting *sighting,
                       const struct request_event *request);

/* `object` is what the model made of the reply, and may be 0. */
struct noted_reply plan_note_reply(struct plan *plan, uint32_t object,
                                   const struct reply_event *reply);

/* Hints that the object is about to be tested, so that several can be fetched from memory at once.
 */
void plan_warm(const struct plan *plan, uint32_t object);

/* A cheap test of whether an offer of the object could come to anything. */
bool plan_wants(struct plan *plan, uint32_t object);

/* The same for the variant that clients of this profile want. */
bool plan_wants_variant(struct plan *plan, uint32_t object, uint32_t profile);

/* Gives a verdict (see guard.h), which it has counted. */
enum counter plan_offer(struct plan *plan, const struct offer *offer);

struct manual_verdict plan_offer_manual(struct plan *plan, struct manual_prefetch *wanted,
                                        struct ask *ask);

/* For a source that must read a document from upstream. Gives a verdict, which it does not count.
 */
enum counter plan_admit_read(struct plan *plan, struct span url, uint64_t expected_bytes);
void plan_note_read(struct plan *plan, struct span url, const struct answer *answer);

/* Queues an ask that never goes upstream. False if there is no room, or it is there already. */
bool plan_ask_locally(struct plan *plan, enum ask_kind kind, uint32_t object, uint32_t profile);

/* The same for one that must be worth its cost, and is paid for. */
bool plan_buy_local_ask(struct plan *plan, enum ask_kind kind, const struct offer *offer,
                        uint16_t variant);

bool plan_next_ask(struct plan *plan, struct ask *ask);

/* An answer that the plan has taken in. */
struct noted_answer {
    const struct answer *answer;
    enum ask_kind kind;
    enum source source; /* of a prefetch */
    uint32_t object;
    struct offer offer; /* of a prefetch */
};

/* Corrects the answer's facts by what this Squid does. */
struct noted_answer plan_answer(struct plan *plan, uint32_t ticket, struct answer *answer);

/* Skips the candidates of a run, whose client has gone elsewhere. */
void plan_drop_run(struct plan *plan, uint32_t run);

void plan_observe(struct plan *plan, outcome_observer *observer, void *context);

/* Works out each `auto` in the Squid's view of the settings. */
void plan_follow_load(const struct plan *plan, struct settings *view);

/* Makes prefetches depend on their origins' consent. */
void plan_require_consent(struct plan *plan, consent_source *source, void *context);
void plan_note_consent(struct plan *plan);

/* Follows a change of the settings, and drops the candidates that they now forbid. */
void plan_reconfigure(struct plan *plan);

/* Drops stale candidates, and ends the prefetches whose time is up. */
void plan_tick(struct plan *plan);

/* When waiting alone will let a candidate go, or INT64_MAX. */
int64_t plan_due_ms(const struct plan *plan);

enum prefetch_state plan_state(const struct plan *plan);

/* Whether a prefetch of the object is under way, or has landed and waits for a user. */
bool plan_is_prefetching(const struct plan *plan, uint32_t object);
bool plan_is_queued(const struct plan *plan, uint32_t object);
bool plan_host_is_paused(const struct plan *plan, struct span host);

/* The latest decision about the object, or NULL. */
const struct decision *plan_decision(const struct plan *plan, uint32_t object);

/* Brings the plan's gauges up to date. */
void plan_report(const struct plan *plan);

#endif
