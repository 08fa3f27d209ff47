#include "engine/account/account.h"

#include "base/alloc.h"

#include <assert.h>

enum {
    LENT_SURPRISE_FACTOR = 16, /* the segments of one video differ that much */
    SURPRISE_BYTES = 64 * 1024,
    LOAN_MS = 60 * 1000, /* the least term */
};

void account_init(struct account *account, const struct settings *settings,
                  struct counters *counters, const struct squid_cache *cache, struct uplink *uplink)
{
    *account = (struct account){
        .model = cache->model,
        .settings = settings,
        .counters = counters,
        .cache = cache,
        .uplink = uplink,
        .extra_traffic = {cache->model, settings, counters, &account->budget},
        .trust.counters = counters,
    };
    loans_init(&account->loans, settings, &account->budget, &account->trust);
    budget_init(&account->budget, settings);
    market_init(&account->market, cache->model, settings, &cache->holdings, &account->budget);
}

void account_free(struct account *account)
{
    loans_free(&account->loans);
}

size_t account_memory(const struct account *account)
{
    return loans_memory(&account->loans);
}

/* Buying. */

struct quote account_quote(const struct account *account, enum ask_kind kind,
                           const struct offer *offer, const struct holding *holding,
                           uint16_t variant)
{
    const struct object *object = objects_get(&account->model->objects, offer->object);
    struct quote quote = {.odds =
                              offer->odds * market_odds_of_lasting(&account->market, object->size,
                                                                   offer->wanted_in_ms)};
    /* The others are for no visit in particular. */
    double odds = kind == ASK_FETCH ? quote.odds : 0;
    bool sure = loans_is_sure(&account->loans, offer->source, odds);
    quote.appraisal =
        market_appraise(&account->market, kind, odds * trust_in(&account->trust, offer->source),
                        sure, object, holding, variant);
    if (kind == ASK_REFRESH)
        quote.odds = (float)quote.appraisal.used;
    /* The price is set for small objects, which each bring one hit. It does not fit the next
     * segments or packages, whose gain is in their bytes and whose waste is bounded by the loans.
     */
    quote.exempt = offer->to_read ||
                   (quote.appraisal.held <= 0.5 && !source_has(offer->source, TRAIT_BURSTS) &&
                    (source_has(offer->source, TRAIT_UNPRICED) || sure));
    return quote;
}

void account_buy(struct account *account, struct charge *charge, const struct offer *offer,
                 const struct quote *quote)
{
    charge->has_ask = budget_take_ask(&account->budget);
    if (!quote)
        return;
    if (quote->appraisal.profit <= 0 && !offer->to_read)
        market_note_overruled(&account->market);
    charge->displaced = (float)quote->appraisal.displaced;
    charge->displaced_hits =
        account->experiment.running ? (float)quote->appraisal.displaced_hits : 0;
    account->market.balance -= quote->appraisal.displaced;
    account->experiment.displaced_hits += charge->displaced_hits;
}

void account_cancel(struct account *account, struct charge *charge)
{
    assert(charge->stage == CHARGE_NONE);
    struct experiment *experiment = &account->experiment;
    account->budget.asks += charge->has_ask;
    account->market.balance += charge->displaced;
    experiment->displaced_hits = fmax(experiment->displaced_hits - charge->displaced_hits, 0);
    *charge = (struct charge){0};
}

/* Reserving. */

static enum shortage find_loan(const struct account *account, const struct offer *offer,
                               uint64_t bytes)
{
    if (!offer->to_read && !loans_is_sure(&account->loans, offer->source, offer->odds))
        return SHORTAGE_SAVINGS;
    enum counter verdict =
        loans_verdict(&account->loans, offer->source, offer->run, bytes, account->model->now_ms);
    return verdict == COUNT_SKIP_DEBT    ? SHORTAGE_DEBT
           : verdict == COUNT_SKIP_LOANS ? SHORTAGE_LOANS
                                         : SHORTAGE_NONE;
}

struct funding account_find(const struct account *account, const struct offer *offer,
                            uint64_t bytes, uint64_t size)
{
    const struct caps *caps = &account->uplink->caps;
    double over_cap = (double)MAX_OF(size, 1) - caps_bytes_left(caps, account->settings);
    if (over_cap > (double)caps->reserved_bytes)
        return (struct funding){.shortage = SHORTAGE_CAP};
    struct funding funding = {over_cap > 0 ? SHORTAGE_PASSING : SHORTAGE_NONE, PAYER_OPERATOR,
                              bytes};
    if (source_has(offer->source, TRAIT_UNBUDGETED))
        return funding;
    double lacking =
        (double)MAX_OF(bytes, 1) - budget_available(&account->budget, account->settings);
    /* Nobody pays a read back, so a loan would only put its cost off. */
    enum shortage of_loan =
        !offer->odds && lacking <= 0 ? SHORTAGE_SAVINGS : find_loan(account, offer, bytes);
    funding.payer = of_loan ? PAYER_SAVINGS : PAYER_LOAN;
    if (of_loan && lacking > 0)
        funding.shortage = lacking <= account->budget.reserved ? SHORTAGE_PASSING : of_loan;
    return funding;
}

void account_note_shortage(struct account *account, enum shortage shortage)
{
    account->uplink->caps.refused |= shortage == SHORTAGE_CAP;
    counter_add(account->counters, COUNT_LOANS_REFUSED,
                shortage == SHORTAGE_LOANS || shortage == SHORTAGE_DEBT);
}

/* The size of a guessed object is a guess too, and one huge surprise would leave the budget in
 * debt for hours. */
uint64_t account_most_bytes(const struct account *account, const struct object *object, bool lent,
                            size_t under_way)
{
    const struct settings *settings = account->settings;
    double most = (double)settings->fetch_max_object_size;
    /* Unless it is lent, its expected size is about to be taken from the budget. */
    double spare = fmax(budget_available(&account->budget, settings) - (lent ? 0 : object->size),
                        SURPRISE_BYTES);
    double backed = object->size;
    if (lent)
        backed = fmin(LENT_SURPRISE_FACTOR * backed, fmax(loans_room(&account->loans), backed));
    if (!(object->flags & OBJECT_KNOWN))
        most = fmin(most, backed + spare);
    /* The others may be larger than expected too. These shares of what the cap leaves add up to 1.
     */
    double share = 1 / ((double)(under_way + 1) * (double)(under_way + 2));
    double left = fmax(caps_bytes_left(&account->uplink->caps, settings) - object->size, 0);
    return (uint64_t)fmin(most, object->size + share * left);
}

static void take_funding(struct account *account, struct charge *charge, const struct offer *offer,
                         struct funding funding)
{
    assert(charge->stage == CHARGE_NONE);
    charge->bytes = funding.bytes;
    charge->payer = (uint8_t)funding.payer;
    int64_t term_ms = source_has(offer->source, TRAIT_PATIENT) && !offer->to_read
                          ? PATIENT_WAIT_MS
                          : LOAN_MS + 2LL * offer->wanted_in_ms;
    struct open_loan loan = {.bytes = funding.payer == PAYER_LOAN ? MAX_OF(charge->bytes, 1) : 0,
                             .run = offer->run,
                             .odds = charge->imagined || offer->to_read ? 0 : offer->odds,
                             .source = offer->source};
    if (source_has(offer->source, TRAIT_BORROWS) || funding.payer == PAYER_LOAN)
        loans_open(&account->loans, charge->loan, loan, account->model->now_ms + term_ms);
}

void account_reserve(struct account *account, struct charge *charge, const struct offer *offer,
                     struct funding funding)
{
    take_funding(account, charge, offer, funding);
    charge->stage = CHARGE_RESERVED;
    if (charge->payer != PAYER_OPERATOR)
        budget_reserve(&account->budget, charge->bytes);
    uplink_reserve(account->uplink, charge->bytes);
}

void account_imagine(struct account *account, struct charge *charge, const struct offer *offer,
                     struct funding funding)
{
    charge->imagined = true;
    take_funding(account, charge, offer, funding);
    charge->stage = CHARGE_SETTLED;
    budget_spend(&account->budget, (double)charge->bytes);
    counter_add(account->counters, COUNT_DRY_RUN_BYTES, charge->bytes);
}

/* Settling. */

void account_settle(struct account *account, struct charge *charge, const struct offer *offer,
                    uint64_t bytes, int64_t duration_ms)
{
    (void)offer;
    assert(charge->stage == CHARGE_RESERVED);
    uplink_settle(account->uplink, charge->bytes, bytes, duration_ms);
    if (charge->payer != PAYER_OPERATOR) {
        budget_settle(&account->budget, charge->bytes, bytes);
        counter_add(account->counters, COUNT_CHARGED_BYTES, bytes);
        counter_add(account->counters, COUNT_CHARGED_REQUESTS, bytes > 0);
    }
    loans_note_size(&account->loans, charge->loan, bytes);
    charge->bytes = bytes;
    charge->stage = CHARGE_SETTLED;
}

void account_note_fetch(struct account *account, const struct charge *charge,
                        const struct offer *offer)
{
    if (!charge->bytes)
        return;
    counter_add(account->counters, COUNT_PREFETCH_BYTES, charge->bytes);
    trust_note_fetch(&account->trust, offer->source);
    if (!source_has(offer->source, TRAIT_BORROWS))
        trust_note_due(&account->trust, offer->source, offer->odds);
}

void account_close(struct account *account, struct charge *charge, const struct offer *offer,
                   enum use use, const uint64_t *spared)
{
    assert(charge->stage == CHARGE_SETTLED);
    charge->stage = CHARGE_CLOSED;
    /* The loan of one that nobody came for runs out by itself. */
    if (use != USE_NONE)
        loans_close(&account->loans, charge->loan,
                    use == USE_SERVED ? LOAN_USED
                    : charge->bytes   ? LOAN_UNUSED
                                      : LOAN_VOID,
                    account->model->now_ms);
    if (charge->imagined) {
        budget_spend(&account->budget, use == USE_SERVED ? -(double)charge->bytes : 0);
        return;
    }
    if (spared && charge->payer != PAYER_OPERATOR)
        extra_traffic_spare(&account->extra_traffic, *spared);
    if (charge->bytes)
        trust_note_outcome(&account->trust, offer->source, use == USE_SERVED, charge->bytes);
}

/* Users' traffic, and time. */

void account_note_reply(struct account *account, const struct reply_event *reply,
                        struct holding *holding, const struct glimpse *glimpse)
{
    const struct object *object =
        holding ? objects_get(&account->model->objects, holding->object) : NULL;
    bool expected = holding && holding_is_fresh(holding, glimpse->variant, glimpse->now_s);
    if (object)
        market_note_demand(&account->market, object);
    extra_traffic_note_reply(&account->extra_traffic,
                             holding && holding->variant == glimpse->variant ? holding : NULL,
                             reply);
    double at_edge = expected ? market_at_edge(&account->market, holding, reply) : 0;
    experiment_note_reply(&account->experiment, account->model, object, reply, at_edge,
                          expected && !glimpse->was_held && !glimpse->says_nothing);
    market_note_reply(&account->market, reply, at_edge);
}

void account_tick(struct account *account, uint64_t requests, int64_t interval_ms)
{
    trust_fade(&account->trust, requests, interval_ms);
    loans_expire(&account->loans, account->model->now_ms);
    experiment_tick(&account->experiment, account->settings, account->counters,
                    account->model->now_ms);
}

void account_report(const struct account *account)
{
    double available = budget_available(&account->budget, account->settings);
    counter_set(account->counters, COUNT_BUDGET_BYTES, (uint64_t)fmin(fmax(available, 0), 0x1p53));
    counter_set(account->counters, COUNT_LENT_BYTES, (uint64_t)fmax(account->budget.lent, 0));
    extra_traffic_report(account->counters);
    trust_report(&account->trust);
}
