#include "engine/plan/traffic.h"

#include "base/alloc.h"

static void note_hit(struct ledger *ledger, struct holding *holding,
                     const struct reply_event *reply)
{
    uint32_t now_s = model_now_s(ledger->model);
    if (!holding || !holding->diverged || now_s < holding->alone_until_s)
        return;
    ledger_spare(ledger, holding->revalidated ? ROUND_TRIP_BYTES : reply->bytes);
    /* Alone, Squid would have fetched it now; but it stores neither a range nor a 304. */
    if (reply->facts.status == 200) {
        holding->alone_until_s = now_s + reply->facts.lifetime_s;
        holding->diverged = reply->facts.lifetime_s > 0;
    }
}

static void note_transfer(struct ledger *ledger, struct holding *holding, uint64_t bytes)
{
    uint32_t now_s = model_now_s(ledger->model);
    counter_add(ledger->counters, COUNT_UPSTREAM_BYTES, bytes);
    if (holding && holding->diverged && holding->until_s <= now_s &&
        now_s < holding->alone_until_s) {
        counter_add(ledger->counters, COUNT_INDUCED_BYTES, bytes);
        budget_spend(&ledger->budget, (double)bytes);
        return;
    }
    if (holding)
        holding->diverged = false;
    budget_earn(&ledger->budget, ledger->settings, bytes);
}

void traffic_note_reply(struct ledger *ledger, struct holding *holding,
                        const struct reply_event *reply)
{
    counter_add(ledger->counters, COUNT_REPLIES, 1);
    counter_add(ledger->counters, COUNT_HITS, reply->result == RESULT_HIT);
    counter_add(ledger->counters, COUNT_USER_BYTES, reply->bytes);
    if (reply->result == RESULT_HIT)
        note_hit(ledger, holding, reply);
    else if (reply->result != RESULT_JOINED)
        note_transfer(ledger, reply->facts.status == 206 ? NULL : holding,
                      reply->result == RESULT_MISS ? reply->bytes : ROUND_TRIP_BYTES);
}

void traffic_note_prefetch(struct holding *holding, const struct entry *entry, bool revalidated,
                           uint32_t now_s)
{
    /* If a fresh copy had to be fetched, it had been evicted, as it would have been anyway. */
    bool evicted =
        entry->source != SOURCE_REFRESH && holding_is_fresh(holding, entry->variant, now_s);
    if (evicted || holding->variant != entry->variant || holding->state == HOLDING_FAILED)
        holding->alone_until_s = 0;
    else if (!holding->diverged)
        holding->alone_until_s = entry->useful_s;
    /* A user who came too soon has had Squid fetch it at the same moment. The operator's
     * wishes are outside the budget. */
    holding->diverged = !entry->late && entry->source != SOURCE_OPERATOR;
    holding->revalidated = revalidated;
}

void traffic_report(struct counters *counters)
{
    uint64_t spared = counter_get(counters, COUNT_SPARED_BYTES);
    uint64_t induced = counter_get(counters, COUNT_INDUCED_BYTES);
    uint64_t added = counter_get(counters, COUNT_CHARGED_BYTES) + induced;
    counter_set(counters, COUNT_ALONE_BYTES,
                counter_get(counters, COUNT_UPSTREAM_BYTES) - induced + spared);
    counter_set(counters, COUNT_EXTRA_BYTES, added - MIN_OF(spared, added));
}
