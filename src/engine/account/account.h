/* The one place where requests to Squid are charged. Each request carries a `struct charge`, which
 * only these functions change, and only in this order:
 *
 *   account_buy       when it is admitted: one of the allowed asks, and its room in the cache
 *   account_reserve   before it is sent: the bytes that it is expected to take
 *   account_extend    when its reply proves larger than that
 *   account_settle    when it is answered: the bytes that it took
 *   account_close     when its outcome is known
 *
 * One that is never sent goes from account_buy() to account_cancel(). One that is in its term for
 * too long gets account_expire() before account_close(). */
#ifndef INKLING_ENGINE_ACCOUNT_ACCOUNT_H
#define INKLING_ENGINE_ACCOUNT_ACCOUNT_H

#include "engine/account/experiment.h"
#include "engine/account/extra_traffic.h"
#include "engine/account/loans.h"
#include "engine/account/market.h"
#include "engine/account/trust.h"
#include "engine/cache/squid_cache.h"
#include "engine/offer.h"
#include "engine/uplink/uplink.h"

enum {
    PATIENT_WAIT_MS = 7 * 24 * 3600 * 1000 /* for a user, if the source is patient */
};

struct account {
    const struct model *model;
    const struct settings *settings;
    struct counters *counters;
    const struct squid_cache *cache;
    struct uplink *uplink;
    uint64_t leeway_bytes; /* of all reservations */
    struct budget budget;
    struct loans loans;
    struct trust trust;
    struct market market;
    struct experiment experiment;
    struct extra_traffic extra_traffic;
};

enum charge_stage {
    CHARGE_NONE,
    CHARGE_RESERVED,
    CHARGE_SETTLED,
    CHARGE_CLOSED,
};

enum payer {
    PAYER_OPERATOR, /* only the caps count it */
    PAYER_SAVINGS,
    PAYER_LOAN,
    PAYER_DEBT, /* a loan whose term is up */
};

struct charge {
    uint64_t bytes;  /* reserved while it is under way, and then spent */
    float displaced; /* see struct appraisal */
    float displaced_hits;
    int64_t due_ms; /* the end of its term: until then its source is not blamed. 0 if it has none */
    uint32_t leeway_bytes; /* by which it may pass its reservation */
    uint8_t stage;
    uint8_t payer;
    uint8_t line; /* of its loan or debt */
    bool has_ask;
    bool imagined; /* by a dry run */
};

/* The arguments must outlive the account, which must not move. */
void account_init(struct account *account, const struct settings *settings,
                  struct counters *counters, const struct squid_cache *cache,
                  struct uplink *uplink);
void account_free(struct account *account);

/* Whether asks must be worth their cost, and not just within the budget. */
static inline bool account_is_priced(const struct account *account)
{
    return account->settings->predict_method == METHOD_auto;
}

/* What the market makes of an offer. */
struct quote {
    struct appraisal appraisal;
    float odds;  /* the offer's, as the market corrects them */
    bool exempt; /* from the prices */
};

struct quote account_quote(const struct account *account, enum ask_kind kind,
                           const struct offer *offer, const struct holding *holding,
                           uint16_t variant);

/* Takes an ask, if one is left. `quote` is NULL for a request that is not priced. */
void account_buy(struct account *account, struct charge *charge, const struct quote *quote);
void account_cancel(struct account *account, struct charge *charge);

enum shortage {
    SHORTAGE_NONE,
    SHORTAGE_PASSING, /* requests under way have reserved the bytes, and may give them back */
    SHORTAGE_CAP,
    SHORTAGE_SAVINGS,
    SHORTAGE_LOANS,
    SHORTAGE_DEBT,
};

struct funding {
    enum shortage shortage;
    enum payer payer;
    unsigned line;
    uint64_t bytes;
};

/* Who would pay for `bytes`. The daily cap must have room for `size`, in case that is needed. */
struct funding account_find(const struct account *account, const struct offer *offer,
                            uint64_t bytes, uint64_t size);

/* The same for a read, which cannot ask for more later: as much as can be had, within these. */
struct funding account_find_between(const struct account *account, const struct offer *offer,
                                    uint64_t least_bytes, uint64_t most_bytes);

/* Counts a shortage for which a prefetch is skipped. */
void account_note_shortage(struct account *account, enum shortage shortage);

void account_reserve(struct account *account, struct charge *charge, const struct offer *offer,
                     struct funding funding);

/* Raises the reservation to `bytes`, for an object that was taken to have `size`. False if nobody
 * would pay. */
bool account_extend(struct account *account, struct charge *charge, const struct offer *offer,
                    uint64_t bytes, uint64_t size);

void account_settle(struct account *account, struct charge *charge, uint64_t bytes,
                    int64_t duration_ms);

/* For a dry run, in place of reserving and settling. */
void account_imagine(struct account *account, struct charge *charge, const struct offer *offer,
                     struct funding funding);

/* Counts a settled charge as a prefetch's. */
void account_note_fetch(struct account *account, const struct charge *charge,
                        const struct offer *offer);

/* Takes a settled charge back in, from a saved model. */
void account_restore(struct account *account, struct charge *charge);

/* Its term is up. */
void account_expire(struct account *account, struct charge *charge, const struct offer *offer);

enum use {
    USE_NONE,   /* nobody has come for it */
    USE_MISSED, /* it failed, or a user came and was not served from it */
    USE_SERVED,
};

/* `spared` are the bytes to pay back, unless extra_traffic.c will weigh the user's hit. */
void account_close(struct account *account, struct charge *charge, const struct offer *offer,
                   enum use use, const uint64_t *spared);

/* A user's reply. `holding` and `glimpse` are from squid_cache_glimpse(), or else NULL. */
void account_note_reply(struct account *account, const struct reply_event *reply,
                        struct holding *holding, const struct glimpse *glimpse);

/* Time has passed, and with it users' requests. */
void account_tick(struct account *account, uint64_t requests, int64_t interval_ms);

/* Brings its gauges up to date. */
void account_report(const struct account *account);

#endif
