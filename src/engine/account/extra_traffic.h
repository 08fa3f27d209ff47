/* Compares upstream traffic with what Squid would have fetched alone, and keeps the budget by the
 * difference. A used prefetch is not always free: its copy expires sooner than the user's own
 * would have, which can cause a transfer later. So for each object that prefetching has touched,
 * the expiry that it would have had without us is followed too. */
#ifndef INKLING_ENGINE_ACCOUNT_EXTRA_TRAFFIC_H
#define INKLING_ENGINE_ACCOUNT_EXTRA_TRAFFIC_H

#include "engine/account/budget.h"
#include "engine/cache/holdings.h"
#include "engine/model/model.h"

/* It owns none of these. */
struct extra_traffic {
    const struct model *model;
    const struct settings *settings;
    struct counters *counters;
    struct budget *budget;
};

/* `holding` is what was believed until this reply: NULL for a URL outside the model, or for another
 * variant than the one followed. */
void extra_traffic_note_reply(struct extra_traffic *extra, struct holding *holding,
                              const struct reply_event *reply);

/* How a prefetch has brought a new copy. */
struct renewal {
    uint32_t useful_s; /* until then, the old copy would have served as well */
    uint16_t variant;
    bool replaces;    /* it was sent whether or not a fresh copy was there */
    bool accountable; /* without inkling, Squid would not have fetched it now */
    bool revalidated;
    bool serves_ranges; /* users have read some while it was under way */
};

void extra_traffic_note_prefetch(struct holding *holding, struct renewal renewal, uint32_t now_s);

/* The copy is ours, though it may not have landed, and a user has read a range of it. */
void extra_traffic_note_range(struct holding *holding);

/* Prefetching has spared a user a transfer of these bytes. */
void extra_traffic_spare(struct extra_traffic *extra, uint64_t bytes);

/* Brings the gauges of the comparison up to date. */
void extra_traffic_report(struct counters *counters);

#endif
