#include "engine/account/account.h"

#include "base/alloc.h"

#include <assert.h>

enum {
    LOAN_GROWTH = 16,          /* the segments of one video differ that much */
    LEAST_TERM_MS = 60 * 1000, /* for a page to be opened, or a paused player to go on */
    GUESS_LEEWAY_BYTES =
        2 << 20,   /* that sockets take in from a near origin before we can hang up */
    READ_STEP = 4, /* by which a read's reservation shrinks: few tries, and little is left over */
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
        .trust = {.settings = settings, .counters = counters},
    };
    loans_init(&account->loans, settings, &account->budget);
    budget_init(&account->budget, settings);
    market_init(&account->market, cache->model, settings, &cache->holdings, &account->budget);
}

void account_free(struct account *account)
{
    loans_free(&account->loans);
}

/* Buying. */

static bool is_sure(const struct account *account, const struct offer *offer, double odds)
{
    return source_has(offer->source, TRAIT_BORROWS) &&
           loans_is_sure(&account->loans, odds * trust_in(&account->trust, offer->source));
}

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
    /* The odds of a known URL are learned from its requests, and so count its waste already. */
    double trust =
        source_has(offer->source, TRAIT_GUESSES) ? trust_in(&account->trust, offer->source) : 1;
    quote.appraisal =
        market_appraise(&account->market, kind, odds * trust, object, holding, variant);
    if (kind == ASK_REFRESH)
        quote.odds = (float)quote.appraisal.used;
    /* The price is set for small objects, which each bring one hit. It does not fit the next
     * segments or packages, whose gain is in their bytes and whose waste is bounded by the loans.
     */
    quote.exempt = offer->to_read ||
                   (quote.appraisal.held <= 0.5 && !source_has(offer->source, TRAIT_BURSTS) &&
                    (source_has(offer->source, TRAIT_UNPRICED) || is_sure(account, offer, odds)));
    return quote;
}

void account_buy(struct account *account, struct charge *charge, const struct quote *quote)
{
    charge->has_ask = budget_take_ask(&account->budget);
    if (!quote)
        return;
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

static unsigned line_of(const struct offer *offer)
{
    assert(offer->source < SOURCE_COUNT);
    return offer->to_read && offer->odds == 0
               ? LINE_READS
               : offer->source + (offer->expected.size ? LINE_EXACT : 0);
}

static enum shortage find_loan(const struct account *account, const struct offer *offer,
                               uint64_t bytes)
{
    const struct loans *loans = &account->loans;
    unsigned line = line_of(offer);
    if (!offer->to_read && !is_sure(account, offer, offer->odds))
        return SHORTAGE_SAVINGS;
    if (loans_is_barred(loans, line, offer->run, account->model->now_ms))
        return SHORTAGE_DEBT;
    return (double)bytes > loans_room(loans, line) ? SHORTAGE_LOANS : SHORTAGE_NONE;
}

/* Any transfer may pass its reservation by some leeway. So that they cannot all do so at once
 * beyond a limit, there must be room for the leeway of those that are under way. */
static struct funding find(const struct account *account, const struct offer *offer, uint64_t bytes,
                           uint64_t size, bool may_borrow)
{
    const struct caps *caps = &account->uplink->caps;
    double leeway = (double)account->leeway_bytes;
    double over_cap = (double)MAX_OF(size, 1) - caps_bytes_left(caps, account->settings);
    if (over_cap > (double)caps->reserved_bytes)
        return (struct funding){.shortage = SHORTAGE_CAP};
    struct funding funding = {over_cap + leeway > 0 ? SHORTAGE_PASSING : SHORTAGE_NONE,
                              PAYER_OPERATOR, line_of(offer), bytes};
    if (source_has(offer->source, TRAIT_UNBUDGETED))
        return funding;

    double savings = budget_available(&account->budget, account->settings);
    double lacking = (double)MAX_OF(bytes, 1) - savings;
    /* Nobody pays a read back, so a loan would only put its cost off. */
    enum shortage of_loan = !may_borrow || (funding.line == LINE_READS && lacking <= 0)
                                ? SHORTAGE_SAVINGS
                                : find_loan(account, offer, bytes);
    funding.payer = of_loan ? PAYER_SAVINGS : PAYER_LOAN;
    double lent = of_loan ? 0 : (double)bytes;
    double headroom = fmax(savings, 0) - ((double)bytes - lent) +
                      loans_room_after(&account->loans, funding.line, lent);
    if (of_loan && lacking > 0)
        funding.shortage = lacking <= account->budget.reserved ? SHORTAGE_PASSING : of_loan;
    else if (leeway > headroom)
        funding.shortage = account->leeway_bytes ? SHORTAGE_PASSING : SHORTAGE_SAVINGS;
    return funding;
}

struct funding account_find(const struct account *account, const struct offer *offer,
                            uint64_t bytes, uint64_t size)
{
    return find(account, offer, bytes, size, true);
}

struct funding account_find_between(const struct account *account, const struct offer *offer,
                                    uint64_t least_bytes, uint64_t most_bytes)
{
    for (uint64_t bytes = most_bytes; bytes > least_bytes; bytes /= READ_STEP) {
        struct funding funding = find(account, offer, bytes, bytes, true);
        if (!funding.shortage)
            return funding;
    }
    return find(account, offer, least_bytes, least_bytes, true);
}

void account_note_shortage(struct account *account, enum shortage shortage)
{
    account->uplink->caps.refused |= shortage == SHORTAGE_CAP;
    counter_add(account->counters, COUNT_LOANS_REFUSED,
                shortage == SHORTAGE_LOANS || shortage == SHORTAGE_DEBT);
}

/* The bytes may be negative. */
static void lend(struct account *account, const struct charge *charge, double bytes)
{
    if (charge->payer == PAYER_LOAN)
        loans_lend(&account->loans, charge->line, bytes);
}

static void take_funding(struct account *account, struct charge *charge, struct funding funding)
{
    charge->bytes = funding.bytes;
    charge->payer = (uint8_t)funding.payer;
    charge->line = (uint8_t)funding.line;
    lend(account, charge, (double)charge->bytes);
}

static void begin_term(const struct account *account, struct charge *charge,
                       const struct offer *offer)
{
    bool is_patient = source_has(offer->source, TRAIT_PATIENT) && !offer->to_read;
    if (source_has(offer->source, TRAIT_BORROWS))
        charge->due_ms = account->model->now_ms +
                         (is_patient ? PATIENT_WAIT_MS : LEAST_TERM_MS + 2LL * offer->wanted_in_ms);
}

static void hold(struct account *account, struct charge *charge, struct funding funding)
{
    take_funding(account, charge, funding);
    charge->stage = CHARGE_RESERVED;
    account->leeway_bytes += charge->leeway_bytes;
    if (charge->payer != PAYER_OPERATOR)
        budget_reserve(&account->budget, charge->bytes);
    uplink_reserve(account->uplink, charge->bytes);
}

/* Ends a reservation, of which `bytes` were spent. */
static void release(struct account *account, struct charge *charge, uint64_t bytes,
                    int64_t duration_ms)
{
    assert(charge->stage == CHARGE_RESERVED);
    account->leeway_bytes -= charge->leeway_bytes;
    uplink_settle(account->uplink, charge->bytes, bytes, duration_ms);
    if (charge->payer != PAYER_OPERATOR)
        budget_settle(&account->budget, charge->bytes, bytes);
    lend(account, charge, (double)bytes - (double)charge->bytes);
    charge->bytes = bytes;
    charge->stage = CHARGE_SETTLED;
}

void account_reserve(struct account *account, struct charge *charge, const struct offer *offer,
                     struct funding funding)
{
    assert(charge->stage == CHARGE_NONE);
    const struct object *object = objects_get(&account->model->objects, offer->object);
    bool is_guess = object && !(object->flags & OBJECT_KNOWN) && !offer->expected.size;
    uint64_t most = MIN_OF(account->settings->fetch_max_object_size, GUESS_LEEWAY_BYTES);
    charge->leeway_bytes = (uint32_t)MAX_OF(is_guess ? most : 0, ASK_LEEWAY_BYTES);
    begin_term(account, charge, offer);
    hold(account, charge, funding);
}

/* An object that is far larger than its source thought is not what the loan was judged for. */
bool account_extend(struct account *account, struct charge *charge, const struct offer *offer,
                    uint64_t bytes, uint64_t size)
{
    struct funding before = {SHORTAGE_NONE, charge->payer, charge->line, charge->bytes};
    release(account, charge, 0, 0);
    struct funding funding = find(account, offer, bytes, bytes, bytes / LOAN_GROWTH <= size);
    charge->leeway_bytes = funding.shortage ? charge->leeway_bytes : ASK_LEEWAY_BYTES;
    hold(account, charge, funding.shortage ? before : funding);
    account_note_shortage(account, funding.shortage);
    return !funding.shortage;
}

void account_imagine(struct account *account, struct charge *charge, const struct offer *offer,
                     struct funding funding)
{
    assert(charge->stage == CHARGE_NONE);
    charge->imagined = true;
    charge->stage = CHARGE_SETTLED;
    begin_term(account, charge, offer);
    take_funding(account, charge, funding);
    budget_spend(&account->budget, (double)charge->bytes);
    counter_add(account->counters, COUNT_DRY_RUN_BYTES, charge->bytes);
}

/* Settling. */

void account_settle(struct account *account, struct charge *charge, uint64_t bytes,
                    int64_t duration_ms)
{
    release(account, charge, bytes, duration_ms);
    if (charge->payer != PAYER_OPERATOR) {
        counter_add(account->counters, COUNT_CHARGED_BYTES, bytes);
        counter_add(account->counters, COUNT_CHARGED_REQUESTS, bytes > 0);
    }
}

void account_restore(struct account *account, struct charge *charge)
{
    charge->stage = CHARGE_SETTLED;
    lend(account, charge, (double)charge->bytes);
    market_rebase(&account->market);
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

static void end_term(struct account *account, struct charge *charge, const struct offer *offer)
{
    if (charge->due_ms && charge->bytes)
        trust_note_due(&account->trust, offer->source,
                       charge->imagined || offer->to_read ? 0 : offer->odds);
    charge->due_ms = 0;
}

void account_expire(struct account *account, struct charge *charge, const struct offer *offer)
{
    assert(charge->stage == CHARGE_SETTLED);
    end_term(account, charge, offer);
    if (charge->payer == PAYER_LOAN) {
        loans_default(&account->loans, charge->line, (double)charge->bytes);
        charge->payer = PAYER_DEBT;
    }
}

void account_close(struct account *account, struct charge *charge, const struct offer *offer,
                   enum use use, const uint64_t *spared)
{
    /* A loan that is used is ended as any other, and its debt is forgiven at once. */
    account_expire(account, charge, offer);
    charge->stage = CHARGE_CLOSED;
    if (use == USE_SERVED && charge->payer == PAYER_DEBT)
        loans_forgive(&account->loans, charge->line, (double)charge->bytes);
    if (use == USE_SERVED && offer->run && settings_use(account->settings, INGREDIENT_REPAYING))
        loans_note_use(&account->loans, offer->run, account->model->now_ms);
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
    const struct storage_limits *limits = &account->cache->limits;
    account->loans.cache_bytes = account->cache->storage_is_read
                                     ? (double)MAX_OF(limits->disk_bytes, limits->memory_bytes)
                                     : 0;
    loans_repay(&account->loans);
    experiment_tick(&account->experiment, account->settings, account->counters,
                    account->model->now_ms);
}

void account_report(const struct account *account)
{
    double available = budget_available(&account->budget, account->settings);
    counter_set(account->counters, COUNT_BUDGET_BYTES, (uint64_t)fmin(fmax(available, 0), 0x1p53));
    counter_set(account->counters, COUNT_LENT_BYTES, (uint64_t)fmax(account->budget.lent, 0));
    counter_set(account->counters, COUNT_DEBT_BYTES, (uint64_t)fmax(account->budget.debt, 0));
    extra_traffic_report(account->counters);
    trust_report(&account->trust);
}
