/* How the simulated Squid answers the engine's asks. */
#include "replay/sim/proxy.h"
#include "replay/sim/proxy_inside.h"

#include "base/alloc.h"

#define NO_URL UINT32_MAX

static void schedule(struct proxy *proxy, const struct landing *landing)
{
    proxy->landings = alloc_grow(proxy->landings, &proxy->landing_capacity,
                                 proxy->landing_count + 1, sizeof *landing);
    size_t at = proxy->landing_count++;
    for (; at && proxy->landings[at - 1].time_ms <= landing->time_ms; at--)
        proxy->landings[at] = proxy->landings[at - 1];
    proxy->landings[at] = *landing;
}

static void go_upstream(struct proxy *proxy, struct landing *landing,
                        const struct resource *resource)
{
    landing->time_ms += proxy_begin_transfer(proxy, SENDER_PREFETCH, resource, landing->time_ms);
    landing->answer.kind = ANSWER_FETCHED;
    landing->answer.bytes = resource->bytes;
    proxy->score.upstream_objects++;
    proxy->score.upstream_bytes += resource->bytes;
    proxy->score.prefetched++;
    proxy->score.prefetched_bytes += resource->bytes;
}

/* Returns whether the long-term tier has a fresh copy afterwards. */
static bool tend_long_term(struct proxy *proxy, enum ask_kind kind, uint32_t url, uint32_t place,
                           int64_t now_ms)
{
    struct copies *copies = proxy->copies;
    struct cache *holder = copies_holder(copies, place);
    bool fresh = now_ms < copies->items[place].expires_ms;
    if (kind == ASK_RELEASE && holder == copies->long_term) {
        cache_remove(holder, place);
    } else if (kind == ASK_PROMOTE && holder == copies->cache && fresh) {
        cache_remove(holder, place);
        cache_insert(copies->long_term, place, proxy->resources[url].bytes, now_ms);
    }
    return fresh && cache_holds(copies->long_term, place);
}

static void ask_for_known(struct proxy *proxy, const struct ask *ask, struct landing *landing,
                          uint32_t url)
{
    int64_t now_ms = landing->time_ms;
    struct resource *resource = &proxy->resources[url];
    if (!resource->bytes) {
        resource->bytes = trace_first_bytes(proxy->scenario->trace, url);
        resource->vary = trace_first_vary(proxy->scenario->trace, url);
    }
    uint32_t place = proxy_place_for(proxy, url, ask->headers, SPAN(""));
    landing->answer.facts = proxy_describe(proxy, url, place, now_ms);
    bool held = ask_traits(ask->kind).long_term
                    ? tend_long_term(proxy, ask->kind, url, place, now_ms)
                    : copies_use(proxy->copies, place, now_ms, now_ms + ask->min_fresh_s * 1000LL);
    if (held || !ask_traits(ask->kind).fetches) {
        landing->answer.kind = held ? ANSWER_HELD : ANSWER_ABSENT;
        return;
    }
    bool renews = proxy_can_renew(proxy, resource, place, now_ms);
    bool too_large = resource->bytes > ask->most_bytes;
    if (too_large || (!renews && resource->bytes > ask->reserved_bytes + ASK_LEEWAY_BYTES &&
                      !proxy->extended(proxy->extended_context, ask->ticket, resource->bytes))) {
        go_upstream(proxy, landing,
                    &(struct resource){.bytes = MIN_OF(resource->bytes, ASK_LEEWAY_BYTES)});
        landing->answer.kind = ANSWER_BROKEN;
        landing->answer.setback = too_large ? SETBACK_TOO_LARGE : SETBACK_NO_ROOM;
        return;
    }
    if (renews) {
        go_upstream(
            proxy, landing,
            &(struct resource){.bytes = RENEWAL_BYTES, .duration_ms = resource->duration_ms});
        landing->answer.kind = ANSWER_REVALIDATED;
    } else {
        go_upstream(proxy, landing, resource);
    }
    landing->answer.facts.age_s = 0;
    proxy->copies->items[place].lands_ms = landing->time_ms;
    landing->provenance = proxy->scoring ? FROM_PREFETCH : FROM_EARLY_PREFETCH;
    landing->place = place;
    /* The daemon learns the policy from squid.conf, and then gives a marker its first use. */
    landing->verified = proxy->scenario->store != STORE_IDEAL &&
                        (ask->verify || (proxy->copies->items[place].marker &&
                                         !policy_is_lru(proxy->scenario->policy)));
    if (proxy->own_caches)
        proxy_store(proxy, url, place, now_ms, landing->provenance);
    else
        landing->url = url;
}

void proxy_ask(struct proxy *proxy, const struct ask *ask, int64_t now_ms)
{
    struct landing landing = {.time_ms = now_ms, .ticket = ask->ticket, .url = NO_URL};
    uint32_t url;
    proxy->score.asks++;
    /* Users always join a prefetch here, so there is never a second transfer to spare. */
    if (ask->kind == ASK_GIVE_UP)
        return;
    uint64_t prefetched = proxy->score.prefetched;
    if (trace_find_url(proxy->scenario->trace, ask->url, &url)) {
        ask_for_known(proxy, ask, &landing, url);
    } else {
        go_upstream(proxy, &landing, &(struct resource){.bytes = ask->expected_bytes});
        landing.answer.facts.status = 404;
    }
    bool fetched = proxy->score.prefetched > prefetched;
    proxy->score.own_requests +=
        1U + (fetched && !ask->surely_absent) + (fetched && (ask->verify || landing.verified));
    /* The engine takes the cache to be shared, and would merge two visits' asks. Answering at
     * once keeps them apart; the copy still cannot be used before its time. */
    if (proxy->own_caches)
        landing.time_ms = now_ms;
    schedule(proxy, &landing);
}

bool proxy_land(struct proxy *proxy, int64_t until_ms, struct landing *landing)
{
    if (!proxy->landing_count || proxy->landings[proxy->landing_count - 1].time_ms > until_ms)
        return false;
    *landing = proxy->landings[--proxy->landing_count];
    /* A user who joined the transfer has stored it already. */
    if (landing->url == NO_URL || !proxy->copies->items[landing->place].lands_ms)
        return true;
    proxy->copies->items[landing->place].lands_ms = 0;
    if (landing->answer.kind == ANSWER_REVALIDATED && copies_holder(proxy->copies, landing->place))
        copies_renew(proxy->copies, landing->place, landing->time_ms,
                     proxy_lifetime_ms(proxy, &proxy->resources[landing->url]),
                     landing->provenance);
    else
        proxy_store(proxy, landing->url, landing->place, landing->time_ms, landing->provenance);
    if (landing->verified)
        copies_use(proxy->copies, landing->place, landing->time_ms, landing->time_ms);
    return true;
}

void proxy_note_prediction(struct proxy *proxy, struct span url)
{
    uint32_t known;
    if (!proxy->scoring)
        return;
    if (!trace_find_url(proxy->scenario->trace, url, &known)) {
        proxy->score.predicted++;
        return;
    }
    struct copy *named = copies_item(proxy->copies, known);
    proxy->score.predicted += !named->predicted;
    named->predicted = true;
}
