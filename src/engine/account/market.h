/* Decides whether an ask is worth its cost, for `auto`. The gain is the hits that it is expected
 * to add. It costs wasted upstream bytes, one of the allowed asks, and room in the cache. Bytes
 * and asks have prices, in hits, which controllers move until spending matches each budget; the
 * cost of room is measured. So nothing has to be tuned to a site.
 *
 * We want the most hits within two budgets, of wasted bytes and of asks. Give each budget a price
 * (its Lagrange multiplier), and the problem falls apart into one test for each ask:
 *
 *   profit = gain - ask price - room * hits at edge - byte price * wasted / mean size    [hits]
 *
 * Let p be the odds that the visit wants the object, h that Squid holds it, and d that anyone else
 * wants it within a copy's life. A copy then goes unused with the odds u = (1 - p)(1 - d).
 *
 *   gain   = (1 - h)(p + (1 - p) d k) + what a touch adds to a held copy's life         [hits]
 *   room   = size * u * (1 - h + h * share of a stay renewed) / inflow per request      [requests]
 *   wasted = size * u * (1 - h) + room * bytes at edge + net cost of a higher rank      [bytes]
 *
 * k is the share of others' requests that their own visits would not have announced in time. An
 * unused copy ages every other one by its size, just as `room` requests would. "At edge" is what
 * one request's worth of extra inflow loses, in hits or in their bytes: the slope of the odds of
 * residency, averaged over the copies that users have come back for. */
#ifndef INKLING_ENGINE_ACCOUNT_MARKET_H
#define INKLING_ENGINE_ACCOUNT_MARKET_H

#include "engine/account/budget.h"
#include "engine/account/skew.h"
#include "engine/ask.h"
#include "engine/cache/holdings.h"
#include "engine/model/model.h"

/* A price that rises while a stock runs low, and falls while it is plentiful. */
struct price {
    double level; /* the logarithm of the price at half stock */
    double value;
};

/* Running means over users' replies. */
struct pace {
    double inflow; /* bytes that entered the cache */
    double gap_ms; /* since the reply before */
    double misses;
    double miss_ms;
    double hits_at_edge; /* that would be lost if the inflow grew by a factor of e */
    double bytes_at_edge;
};

struct market {
    const struct model *model;
    const struct settings *settings;
    const struct holdings *holdings;
    const struct budget *budget;

    struct price bytes; /* of a wasted object of the mean size */
    struct price asks;
    double balance; /* of bytes, above half stock */
    double earned;  /* the budget's totals, as last seen */
    double spent;

    struct pace pace;
    struct skew skew;
    uint32_t replies;
    int64_t last_inflow;
    int64_t last_ms;
    int64_t safe_age; /* a copy younger than this is in no danger, whatever its size */
};

/* The arguments must outlive the market. */
void market_init(struct market *market, const struct model *model, const struct settings *settings,
                 const struct holdings *holdings, const struct budget *budget);

/* Call it when loans have been restored, which is no spending. */
void market_rebase(struct market *market);

void market_note_demand(struct market *market, const struct object *object);

/* By how much the odds of this reply's being a hit would fall if the inflow grew by a factor of e.
 * `holding` is what was believed until then, of a copy that was expected to be fresh. */
double market_at_edge(const struct market *market, const struct holding *holding,
                      const struct reply_event *reply);

void market_note_reply(struct market *market, const struct reply_event *reply, double at_edge);

/* A cheap test that an ask for the object could gain nothing. */
bool market_is_safe(const struct market *market, const struct holding *holding);

/* The odds that a copy fetched now is not evicted within this time. */
float market_odds_of_lasting(const struct market *market, uint32_t size, uint32_t time_ms);

/* The time after which those odds are even, for a copy with that many uses. It may be infinite. */
double market_stay_ms(const struct market *market, uint32_t size, unsigned uses);

struct appraisal {
    double held;           /* the odds that a fresh copy is there now */
    double used;           /* the odds that a new copy would be used, by anyone */
    double profit;         /* in hits, or in the waiting of that many mean misses */
    double displaced;      /* upstream bytes that a fetch causes by pushing other objects out */
    double displaced_hits; /* and the hits that are lost with them */
};

/* Values a fetch, a refresh or a touch. `odds` are those of the visit that it is for, if any;
 * demand from everyone else is estimated here. */
struct appraisal market_appraise(const struct market *market, enum ask_kind kind, double odds,
                                 const struct object *object, const struct holding *holding,
                                 uint16_t variant);

#endif
