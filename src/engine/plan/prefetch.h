/* The steps of a prefetch's life, in their order. */
#ifndef INKLING_ENGINE_PLAN_PREFETCH_H
#define INKLING_ENGINE_PLAN_PREFETCH_H

#include "engine/plan/inside.h"

/* Gives a verdict (see guard.h), which it has counted. */
enum counter prefetch_offer(struct plan *plan, const struct offer *offer);

/* Takes a candidate off the queue, for a counted reason. */
void prefetch_skip(struct plan *plan, struct candidate *candidate, enum counter reason);
void prefetch_skip_run(struct plan *plan, uint32_t run, enum counter reason);

/* Turns a candidate that Squid probably holds into a touch. */
bool prefetch_touch_instead(struct plan *plan, struct candidate *candidate);

/* What became of a candidate when its turn came. */
enum turn {
    TURN_SENT,
    TURN_SKIPPED,
    TURN_AWAITS_HOST,
    TURN_AWAITS_BYTES, /* reserved by prefetches under way, and given back if Squid has the object
                        */
};

enum turn prefetch_take_turn(struct plan *plan, struct candidate *candidate, struct ask *ask);

/* Reserves its bytes and its place at its host. Returns the ticket. */
uint32_t prefetch_send(struct plan *plan, const struct prefetch *prefetch);

/* Returns the offer that the ticket was for. */
struct offer prefetch_answer(struct plan *plan, uint32_t ticket, const struct answer *answer);

/* The request may have begun a while ago, if the feed tells of it. */
void prefetch_note_request(struct plan *plan, uint32_t object, const struct request_event *request);
void prefetch_note_reply(struct plan *plan, uint32_t object, const struct reply_event *reply);

/* Ends some of the candidates and prefetches whose time is up. */
void prefetch_expire(struct plan *plan);

static inline enum ask_kind prefetch_ask_kind(const struct offer *offer)
{
    return source_has(offer->source, TRAIT_RENEWS) ? ASK_REFRESH : ASK_FETCH;
}

#endif
