#include "engine/plan/paying.h"

#include "base/alloc.h"
#include "engine/model/guard.h"

enum {
    LENT_SURPRISE_FACTOR = 16, /* the segments of one video differ that much */
    SURPRISE_BYTES = 64 * 1024,
    LOAN_MS = 60 * 1000, /* the least term */
};

enum counter paying_buy(struct squid_state *squid, enum ask_kind kind, struct candidate *candidate,
                        uint16_t variant)
{
    struct offer *offer = &candidate->offer;
    const struct object *object = objects_get(&squid->model->objects, offer->object);
    double trust = trust_in(&squid->trust, offer->source);
    /* The others are for no visit in particular. */
    double odds = kind == ASK_FETCH ? offer->odds : 0;
    bool sure = loans_is_sure(&squid->loans, offer->source, odds);
    struct appraisal appraisal =
        market_appraise(&squid->market, kind, odds * trust, sure, object,
                        holdings_of_variant(&squid->holdings, offer->object, variant), variant);
    /* The price is set for small objects, which each bring one hit. It does not fit the next
     * segments or packages, whose gain is in their bytes and whose waste is bounded by the loans.
     */
    bool exempt =
        offer->to_read || (appraisal.held <= 0.5 && !source_has(offer->source, TRAIT_BURSTS) &&
                           (source_has(offer->source, TRAIT_UNPRICED) || sure));
    if (appraisal.profit <= 0 && !exempt)
        return appraisal.held > 0.5 && kind != ASK_REFRESH ? COUNT_SKIP_HELD
                                                           : COUNT_SKIP_UNPROFITABLE;
    if (kind != ASK_TOUCH && !offer->to_read && trust < TRUST_LEAST)
        return COUNT_SKIP_THROTTLED;
    /* A sure one is too valuable to lose to the others' spending, though it does add to it. */
    candidate->paid = budget_take_ask(&squid->budget);
    if (!candidate->paid && !(exempt && squid->settings->budget_asks > 0))
        return COUNT_SKIP_NO_ASKS;
    if (appraisal.profit <= 0 && !offer->to_read)
        market_note_overruled(&squid->market);
    squid->market.balance -= appraisal.displaced;
    squid->experiment.displaced_hits += squid->experiment.running ? appraisal.displaced_hits : 0;
    candidate->displaced = (float)appraisal.displaced;
    if (kind == ASK_REFRESH)
        offer->odds = (float)appraisal.used;
    return VERDICT_PASS;
}

void paying_refund(struct squid_state *squid, const struct candidate *candidate, bool with_ask)
{
    squid->market.balance += candidate->displaced;
    squid->budget.asks += candidate->paid && with_ask;
}

struct funding paying_find(struct squid_state *squid, const struct prefetch *prefetch,
                           uint32_t size)
{
    const struct offer *offer = &prefetch->offer;
    struct caps *caps = &squid->uplink.caps;
    double over_cap = MAX_OF(size, 1) - caps_bytes_left(caps, squid->settings);
    if (over_cap > (double)caps->reserved_bytes) {
        caps->refused = true;
        return (struct funding){.verdict = COUNT_SKIP_DAILY_CAP};
    }
    enum counter refusal = COUNT_SKIP_BUDGET;
    if (offer->to_read || loans_is_sure(&squid->loans, offer->source, offer->odds))
        refusal = loans_verdict(&squid->loans, offer->source, offer->run, prefetch->bytes,
                                squid->model->now_ms);
    if (refusal == VERDICT_PASS)
        return (struct funding){.verdict = VERDICT_PASS, .must_wait = over_cap > 0, .lent = true};
    double lacking =
        (double)MAX_OF(prefetch->bytes, 1) - budget_available(&squid->budget, squid->settings);
    if (lacking <= squid->budget.reserved)
        return (struct funding){.verdict = VERDICT_PASS, .must_wait = lacking > 0 || over_cap > 0};
    counter_add(squid->counters, COUNT_LOANS_REFUSED, refusal != COUNT_SKIP_BUDGET);
    return (struct funding){.verdict = refusal};
}

/* The size of a guessed object is a guess too, and one huge surprise would leave the budget in
 * debt for hours. */
uint64_t paying_most_bytes(const struct squid_state *squid, const struct object *object, bool lent,
                           size_t under_way)
{
    const struct settings *settings = squid->settings;
    double most = (double)settings->fetch_max_object_size;
    /* Unless it is lent, its expected size is about to be taken from the budget. */
    double spare = fmax(budget_available(&squid->budget, settings) - (lent ? 0 : object->size),
                        SURPRISE_BYTES);
    double backed = object->size;
    if (lent)
        backed = fmin(LENT_SURPRISE_FACTOR * backed, fmax(loans_room(&squid->loans), backed));
    if (!(object->flags & OBJECT_KNOWN))
        most = fmin(most, backed + spare);
    /* The others may be larger than expected too. These shares of what the cap leaves add up to 1.
     */
    double share = 1 / ((double)(under_way + 1) * (double)(under_way + 2));
    double left = fmax(caps_bytes_left(&squid->uplink.caps, settings) - object->size, 0);
    return (uint64_t)fmin(most, object->size + share * left);
}

void paying_take_loan(struct squid_state *squid, const struct prefetch *prefetch)
{
    const struct offer *offer = &prefetch->offer;
    int64_t term_ms =
        prefetch_is_patient(prefetch) ? PATIENT_WAIT_MS : LOAN_MS + 2LL * offer->wanted_in_ms;
    struct open_loan loan = {.bytes = prefetch->lent ? MAX_OF(prefetch->bytes, 1) : 0,
                             .run = offer->run,
                             .odds = prefetch->imagined || offer->to_read ? 0 : offer->odds,
                             .source = offer->source};
    if (source_has(offer->source, TRAIT_BORROWS))
        loans_open(&squid->loans, offer->object, loan, prefetch->sent_ms + term_ms);
}

void paying_charge(struct squid_state *squid, struct prefetch *prefetch,
                   const struct answer *answer)
{
    uint64_t bytes = answer->kind == ANSWER_REVALIDATED ? ROUND_TRIP_BYTES
                     : answer->kind == ANSWER_HELD      ? 0
                                                        : answer->bytes + answer->unread_bytes;
    prefetch->fetch_ms = (uint32_t)(squid->model->now_ms - prefetch->sent_ms);
    uplink_settle(&squid->uplink, prefetch->bytes, answer->kind == ANSWER_UNREACHABLE ? 0 : bytes,
                  prefetch->fetch_ms);
    if (answer->kind == ANSWER_FETCHED && answer->facts.status == 200)
        uplink_note_transfer(&squid->uplink, &(struct crossing){.host = prefetch->host,
                                                                .bytes = answer->bytes,
                                                                .began_ms = prefetch->sent_ms,
                                                                .ended_ms = squid->model->now_ms,
                                                                .own = true});
    if (prefetch_is_budgeted(prefetch))
        budget_settle(&squid->budget, prefetch->bytes, bytes);
    counter_add(squid->counters, COUNT_PREFETCH_BYTES, bytes);
    counter_add(squid->counters, COUNT_CHARGED_BYTES, prefetch_is_budgeted(prefetch) ? bytes : 0);
    counter_add(squid->counters, COUNT_CHARGED_REQUESTS, prefetch_is_budgeted(prefetch) && bytes);
    loans_note_size(&squid->loans, prefetch->offer.object, bytes);
    if (bytes)
        trust_note_fetch(&squid->trust, prefetch->offer.source);
    if (bytes && !source_has(prefetch->offer.source, TRAIT_BORROWS))
        trust_note_due(&squid->trust, prefetch->offer.source, prefetch->offer.odds);
    prefetch->bytes = bytes;
}
