/* Compares upstream traffic with what Squid would have fetched alone, and keeps the budget by the
 * difference. A used prefetch is not always free: its copy expires sooner than the user's own
 * would have, which can cause a transfer later. So for each object that prefetching has touched,
 * the expiry that it would have had without us is followed too. */
#ifndef INKLING_ENGINE_PLAN_TRAFFIC_H
#define INKLING_ENGINE_PLAN_TRAFFIC_H

#include "engine/plan/holdings.h"
#include "engine/plan/ledger.h"

enum {
    ROUND_TRIP_BYTES = 500 /* what a revalidation is charged */
};

/* Call these before the holding is told. `holding` is NULL for a URL outside the model, or for
 * another variant than the one followed. */
void traffic_note_reply(struct ledger *ledger, struct holding *holding,
                        const struct reply_event *reply);
void traffic_note_prefetch(struct holding *holding, const struct entry *entry, bool revalidated,
                           uint32_t now_s);

/* Brings the gauges of the comparison up to date. */
void traffic_report(struct counters *counters);

#endif
