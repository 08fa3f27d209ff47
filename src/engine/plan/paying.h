/* What a prefetch is charged at each step: by the market, the budget, the loans and the uplink. */
#ifndef INKLING_ENGINE_PLAN_PAYING_H
#define INKLING_ENGINE_PLAN_PAYING_H

#include "engine/plan/ledger.h"
#include "engine/plan/queue.h"
#include "engine/plan/squid_state.h"

/* Appraises an ask, and if it is worth it, pays for it. Gives a verdict (see guard.h). */
enum counter paying_buy(struct squid_state *squid, enum ask_kind kind, struct candidate *candidate,
                        uint16_t variant);

/* Gives back what a candidate was charged, since nothing will be fetched for it. */
void paying_refund(struct squid_state *squid, const struct candidate *candidate, bool with_ask);

struct funding {
    enum counter verdict;
    bool must_wait; /* for bytes that prefetches under way have reserved, and may give back */
    bool lent;
};

/* Whether the daily cap leaves room for an object of this size, and the budget for the prefetch. */
struct funding paying_find(struct squid_state *squid, const struct prefetch *prefetch,
                           uint32_t size);

/* The size at which a transfer is broken off. */
uint64_t paying_most_bytes(const struct squid_state *squid, const struct object *object, bool lent,
                           size_t under_way);

void paying_take_loan(struct squid_state *squid, const struct prefetch *prefetch);

/* Puts the bytes that it took in the place of those that were reserved. */
void paying_charge(struct squid_state *squid, struct prefetch *prefetch,
                   const struct answer *answer);

#endif
