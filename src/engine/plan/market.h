/* Decides whether an ask is worth its cost, for `auto`. The gain is the hits that it is expected
 * to add. It costs wasted upstream bytes, one of the allowed asks, and room in the cache. Bytes
 * and asks have prices, in hits, which controllers move until spending matches each budget; the
 * cost of room is measured. So nothing has to be tuned to a site. */
#ifndef INKLING_ENGINE_PLAN_MARKET_H
#define INKLING_ENGINE_PLAN_MARKET_H

#include "engine/ask.h"
#include "engine/model/model.h"
#include "engine/plan/budget.h"
#include "engine/plan/holdings.h"
#include "engine/plan/skew.h"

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
    double lagging_balance;
    double earned; /* the budget's totals, as last seen */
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

/* Call it once the model has counted the request. */
void market_note_demand(struct market *market, const struct object *object);

/* Call it before the holding is told. `holding` is NULL unless a fresh copy was expected. */
void market_note_reply(struct market *market, const struct holding *holding,
                       const struct reply_event *reply);

/* A cheap test that an ask for the object could gain nothing. */
bool market_is_safe(const struct market *market, const struct object *object,
                    const struct holding *holding);

struct appraisal {
    double held;      /* the odds that a fresh copy is there now */
    double used;      /* the odds that a new copy would be used, by anyone */
    double profit;    /* in hits, or in the waiting of that many mean misses */
    double displaced; /* upstream bytes that a fetch causes by pushing other objects out */
};

/* Values a fetch, a refresh or a touch. `odds` are those of the visit that it is for, if any;
 * demand from everyone else is estimated here. */
struct appraisal market_appraise(const struct market *market, enum ask_kind kind, double odds,
                                 const struct object *object, const struct holding *holding,
                                 uint16_t variant);

#endif
