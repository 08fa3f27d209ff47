#include "engine/account/extra_traffic.h"

#include "base/alloc.h"

void extra_traffic_spare(struct extra_traffic *extra, uint64_t bytes)
{
    counter_add(extra->counters, COUNT_SPARED_BYTES, bytes);
    counter_add(extra->counters, COUNT_SPARED_REQUESTS, 1);
    budget_refund(extra->budget, extra->settings, bytes);
}

static void note_hit(struct extra_traffic *extra, struct holding *holding,
                     const struct reply_event *reply)
{
    uint32_t now_s = model_now_s(extra->model);
    if (!holding || !holding->diverged || holding->refunded || now_s < holding->alone_until_s)
        return;
    extra_traffic_spare(extra,
                        holding->revalidated ? ROUND_TRIP_BYTES : reply_upstream_bytes(reply));
    /* Alone, Squid would have fetched it now; but it stores neither a range nor a 304. */
    if (reply_takes_all(reply)) {
        holding->refunded = true;
        holding->alone_until_s = now_s + reply->facts.lifetime_s;
        holding->diverged = reply->facts.lifetime_s > 0;
    }
}

static void note_transfer(struct extra_traffic *extra, struct holding *holding, bool reload,
                          uint64_t bytes)
{
    uint32_t now_s = model_now_s(extra->model);
    counter_add(extra->counters, COUNT_UPSTREAM_BYTES, bytes);
    counter_add(extra->counters, COUNT_ORIGIN_REQUESTS, 1);
    bool expired_early =
        holding && holding->diverged && holding->until_s <= now_s && now_s < holding->alone_until_s;
    /* A failed prefetch has taken the place of a copy that a 304 would have renewed. */
    bool spoiled = holding && holding->state == HOLDING_FAILED && holding->revalidated &&
                   bytes > ROUND_TRIP_BYTES;
    if ((expired_early || spoiled) && !reload) {
        counter_add(extra->counters, COUNT_INDUCED_BYTES, bytes);
        budget_spend(extra->budget, (double)bytes);
        /* Its copy now outlasts the one that Squid alone would hold. */
        holding->refunded = false;
        return;
    }
    if (holding)
        holding->diverged = false;
    budget_earn(extra->budget, extra->settings, bytes);
}

void extra_traffic_note_reply(struct extra_traffic *extra, struct holding *holding,
                              const struct reply_event *reply)
{
    counter_add(extra->counters, COUNT_REPLIES, 1);
    counter_add(extra->counters, COUNT_HITS, reply->result == RESULT_HIT);
    counter_add(extra->counters, COUNT_USER_BYTES, reply->bytes);
    counter_add(extra->counters, COUNT_JOINED, reply->result == RESULT_JOINED);
    counter_add(extra->counters, COUNT_TUNNELS, reply->request.tunnel);
    counter_add(extra->counters, COUNT_TUNNEL_BYTES, reply->request.tunnel ? reply->bytes : 0);
    /* Such a transfer would have been made anyway, and leaves the copy as it was. */
    bool passes_by = reply_is_range(reply) && !reply->fetched_whole;
    if (reply->result == RESULT_HIT || (reply->result == RESULT_JOINED && reply_is_range(reply)))
        note_hit(extra, holding, reply);
    else if (reply->result != RESULT_JOINED)
        note_transfer(extra, passes_by ? NULL : holding, reply->request.reload,
                      reply->result == RESULT_MISS ? reply_upstream_bytes(reply)
                                                   : ROUND_TRIP_BYTES);
    if (holding && !passes_by &&
        (reply->result == RESULT_MISS || reply->result == RESULT_REVALIDATED))
        holding->revalidated = reply->result == RESULT_REVALIDATED && !reply->origin_failed;
}

void extra_traffic_note_prefetch(struct holding *holding, struct renewal renewal, uint32_t now_s)
{
    if (renewal.serves_ranges && holding->refunded)
        return;
    /* If a fresh copy had to be fetched, it had been evicted, as it would have been anyway. */
    bool evicted = !renewal.replaces && holding_is_fresh(holding, renewal.variant, now_s);
    if (evicted || holding->variant != renewal.variant || holding->state == HOLDING_FAILED)
        holding->alone_until_s = 0;
    else if (!holding->diverged)
        holding->alone_until_s = renewal.useful_s;
    holding->diverged = renewal.accountable;
    holding->refunded = false;
    holding->revalidated = renewal.revalidated;
}

void extra_traffic_note_range(struct holding *holding)
{
    holding->diverged = true;
    holding->refunded = false;
    holding->alone_until_s = 0;
}

void extra_traffic_report(struct counters *counters)
{
    uint64_t spared = counter_get(counters, COUNT_SPARED_BYTES);
    uint64_t induced = counter_get(counters, COUNT_INDUCED_BYTES);
    uint64_t added = counter_get(counters, COUNT_CHARGED_BYTES) + induced;
    counter_set(counters, COUNT_ALONE_BYTES,
                counter_get(counters, COUNT_UPSTREAM_BYTES) - induced + spared);
    counter_set(counters, COUNT_EXTRA_BYTES, added - MIN_OF(spared, added));
}
