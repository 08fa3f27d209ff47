/* What users' requests and replies mean for ours: for those that they use or overtake, for their
 * origins, for the holdings and for the account. */
#include "engine/request/requests.h"

#include "engine/request/life.h"
#include "engine/request/standing.h"

enum {
    ASK_AHEAD_REQUESTS = 4 /* a more popular object has had its turn */
};

void requests_note_request(struct requests *all, const struct sighting *sighting,
                           const struct request_event *event)
{
    if (sighting->visit)
        all->recent_profiles[all->recent_count++ % RECENT_PROFILES] = sighting->visit->profile;
    if (!sighting->object)
        return;
    if (event->unusual_headers)
        unusual_note(&all->cache->unusual, hash_span(event->url, all->model->seed),
                     event->unusual_headers);
    life_note_request(all, sighting->object, event);
    if (!event->ranged)
        holdings_of(&all->cache->holdings, sighting->object)->awaited = true;
}

/* An origin's advice should be in hand before the first prefetch from it is wanted. So it is asked
 * for once two clients have wanted an object that could be prefetched, or a downloader has begun a
 * large file, whose fill could not wait a round trip. */
static void ask_ahead(struct requests *all, uint32_t id, const struct reply_event *reply)
{
    const struct object *object = objects_get(&all->model->objects, id);
    bool may_fill = request_may_wait(&reply->request) && !reply->request.range.first &&
                    reply->result == RESULT_MISS && reply->facts.size > SMALL_MOST_BYTES;
    if (!all->consent || !object || !account_is_priced(all->account) ||
        (!may_fill &&
         (!(object->flags & OBJECT_SHARED) || object->popularity >= ASK_AHEAD_REQUESTS)))
        return;
    struct request request = {
        .kind = KIND_PREFETCH,
        .offer = {.object = id, .profile = object->profile, .front_bytes = may_fill}};
    struct check check = {.all = all, .request = &request};
    if (gate_apply(&check, AT_TURN, VERDICT_PASS) == VERDICT_PASS &&
        gate_apply(&check, AT_EXPLAIN, VERDICT_PASS) == VERDICT_PASS && check.advice_is_due)
        life_ask_advice(all, check.url, SOURCE_GRAPH);
}

static void note_sample(struct requests *all, uint32_t id, const struct url *url,
                        const struct reply_event *reply)
{
    const struct object *object = objects_get(&all->model->objects, id);
    const struct decision *decision = ledger_decision(&all->ledger, id);
    bool missed = reply->result == RESULT_MISS;
    /* A copy that we have fetched shows nothing of what cookies bring. */
    if (!object || !suspects_needs_comparison(object) || reply->aborted ||
        (!missed && (object->flags & OBJECT_GUESSED || (decision && decision->outcome))))
        return;
    suspects_note_sample(&all->suspects, suspects_group(&all->suspects, url),
                         (struct sample){id,
                                         siblings_usage(&all->model->siblings, url->origin).profile,
                                         reply->facts.validator, reply->facts.size},
                         missed);
}

static void note_origin(struct requests *all, uint32_t object, const struct reply_event *reply)
{
    const struct reply_facts *facts = &reply->facts;
    struct url url;
    if (!url_parse(reply->request.url, &url))
        return;
    uint64_t host = hosts_key(&all->hosts, url.host);
    /* An origin that turns users away should not have to turn us away too. */
    hosts_note_reply(&all->hosts, host,
                     reply->origin_failed ? &(struct reply_facts){.status = 503} : facts,
                     all->model->now_ms);
    if (facts->storable) {
        note_sample(all, object, &url, reply);
        ask_ahead(all, object, reply);
    }
    if (reply->result == RESULT_HIT && facts->storable)
        declines_note_kept(&all->cache->declines,
                           (struct decline_subject){
                               object, host, facts->size ? facts->size : reply->bytes, false});
    if (reply->result == RESULT_MISS && reply->request.is_get && !reply->aborted &&
        facts->status < 500 && !reply->request.belated)
        uplink_note_transfer(all->uplink, &(struct crossing){.host = host,
                                                             .bytes = reply_upstream_bytes(reply),
                                                             .began_ms = reply->request.time_ms,
                                                             .ended_ms = reply->time_ms});
}

struct noted_reply requests_note_reply(struct requests *all, uint32_t object,
                                       const struct reply_event *reply)
{
    struct squid_cache *cache = all->cache;
    if (reply->request.speculative || reply->result == RESULT_LOCAL)
        return (struct noted_reply){.event = reply};
    counter_add(all->counters, COUNT_TUNNEL_DNS_MS, reply->request.tunnel ? reply->dns_ms : 0);
    note_origin(all, object, reply);
    if (!objects_has(&all->model->objects, object)) {
        account_note_reply(all->account, reply, NULL, NULL);
        if (reply->result == RESULT_MISS && squid_cache_keeps(cache, reply, reply->bytes))
            residency_note_entry(&cache->holdings.residency, reply->bytes);
        return (struct noted_reply){.event = reply};
    }
    life_note_reply(all, object, reply);

    struct holding *holding;
    struct glimpse glimpse = squid_cache_glimpse(cache, object, reply, &holding);
    bool expected = holding_is_fresh(holding, glimpse.variant, glimpse.now_s);
    holding->awaited = false;
    account_note_reply(all->account, reply, holding, &glimpse);
    unsigned lost_uses =
        glimpse.facts || !glimpse.was_held ? holdings_note(&cache->holdings, holding, &glimpse) : 0;
    struct offer own = {.object = object,
                        .profile = objects_get(&all->model->objects, object)->profile};
    life_restore_uses(all, &own, standing_touches(all, object, lost_uses));
    return (struct noted_reply){reply, object, glimpse.variant, expected && !glimpse.says_nothing};
}

void requests_note_processor(struct requests *all, const struct processor_event *event,
                             bool icap_yields)
{
    /* Only its configuration tells how many workers share that time. */
    if (!all->cache->storage_is_read)
        return;
    double workers = all->cache->limits.workers;
    bool can_spare_icap = icap_yields && all->cache->sees_hits;
    strain_note(&all->strain,
                (struct strain_reading){event->time_ms, event->interval_ms,
                                        event->used_ms / (double)event->interval_ms / workers,
                                        can_spare_icap ? all->user_rate / workers : 0},
                all->settings->squid_most_busy);
}

bool requests_spare_icap(const struct requests *all)
{
    return all->strain.spares_icap;
}
