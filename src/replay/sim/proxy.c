#include "replay/sim/proxy.h"

#include "base/alloc.h"
#include "base/url.h"

#include <stdlib.h>

enum {
    /* Where the log has no duration: 0.2 s, and the size at 10 Mbit/s. */
    ROUND_TRIP_MS = 200,
    BYTES_PER_MS = 1250,
    ABORTED_BYTES = 64 * 1024, /* that arrive before a transfer is broken off at its headers */
    CLIENTS_SWEPT = 4,         /* for ended visits, at each request */
};

#define NO_URL UINT32_MAX

struct own_cache {
    struct copies *copies;
    int64_t active_ms;
};

void proxy_init(struct proxy *proxy, const struct scenario *scenario)
{
    const struct trace_summary *summary = trace_summary(scenario->trace);
    *proxy = (struct proxy){
        .scenario = scenario,
        .resources = alloc_zeroed(summary->urls, sizeof(struct resource)),
    };
    bottleneck_init(&proxy->bottleneck, scenario);
    if (scenario->per_visit)
        proxy->own_caches = alloc_zeroed(summary->clients, sizeof(struct own_cache));
    else if (policy_is_two_tier(scenario->policy))
        proxy->copies = copies_new_two_tier(scenario->policy, scenario->cache_bytes,
                                            scenario->settings.tier_long_share);
    else
        proxy->copies = copies_new(scenario->policy, scenario->cache_bytes, false);
}

void proxy_free(struct proxy *proxy)
{
    if (!proxy->own_caches)
        copies_free(proxy->copies);
    for (uint32_t i = 0; proxy->own_caches && i < trace_summary(proxy->scenario->trace)->clients;
         i++)
        copies_free(proxy->own_caches[i].copies);
    free(proxy->own_caches);
    free(proxy->resources);
    free(proxy->landings);
}

static void end_if_silent(const struct proxy *proxy, struct own_cache *own, int64_t now_ms)
{
    if (own->copies && now_ms - own->active_ms >= proxy->scenario->settings.model_visit_timeout) {
        copies_free(own->copies);
        own->copies = NULL;
    }
}

static void switch_to_visit(struct proxy *proxy, const struct trace_request *request)
{
    const struct scenario *scenario = proxy->scenario;
    for (int i = 0; i < CLIENTS_SWEPT; i++) {
        proxy->own_cache_hand =
            (proxy->own_cache_hand + 1) % trace_summary(scenario->trace)->clients;
        end_if_silent(proxy, &proxy->own_caches[proxy->own_cache_hand], request->start_ms);
    }
    struct own_cache *own = &proxy->own_caches[request->client];
    end_if_silent(proxy, own, request->start_ms);
    if (!own->copies)
        own->copies = copies_new(scenario->policy, scenario->cache_bytes, true);
    own->active_ms = request->start_ms;
    proxy->copies = own->copies;
}

static int64_t lifetime_ms(const struct proxy *proxy, const struct resource *resource)
{
    if (proxy->scenario->ttl_ms > 0)
        return proxy->scenario->ttl_ms;
    return resource->lifetime_s ? resource->lifetime_s * 1000LL : NEVER_MS;
}

static int64_t begin_transfer(struct proxy *proxy, enum sender sender,
                              const struct resource *resource, int64_t now_ms)
{
    if (proxy->scenario->link_rate > 0)
        return ROUND_TRIP_MS + bottleneck_send(&proxy->bottleneck, sender, resource->bytes, now_ms);
    return resource->duration_ms ? resource->duration_ms
                                 : ROUND_TRIP_MS + (int64_t)(resource->bytes / BYTES_PER_MS);
}

static void store(struct proxy *proxy, uint32_t url, int64_t now_ms, enum provenance provenance)
{
    const struct resource *resource = &proxy->resources[url];
    if (!resource->unstorable)
        copies_store(proxy->copies, copies_place(proxy->copies, url), resource->bytes, now_ms,
                     lifetime_ms(proxy, resource), provenance);
}

static void learn_resource(struct proxy *proxy, const struct trace_request *request)
{
    struct resource *resource = &proxy->resources[request->url];
    resource->bytes = request->bytes;
    if (request->duration_ms && request->result == RESULT_MISS)
        resource->duration_ms = request->duration_ms;
    if (proxy->scenario->ttl_ms == TTL_FROM_LOG && request->flags & TRACE_HAS_HEADERS) {
        resource->unstorable = !(request->flags & TRACE_STORABLE);
        resource->lifetime_s = request->lifetime_s;
    }
}

enum cache_result proxy_serve(struct proxy *proxy, const struct trace_request *request)
{
    int64_t now_ms = request->start_ms;
    struct score *score = &proxy->score;
    if (proxy->own_caches)
        switch_to_visit(proxy, request);
    learn_resource(proxy, request);
    score->requests++;
    score->bytes += request->bytes;

    uint32_t place = copies_place(proxy->copies, request->url);
    struct copy *copy = &proxy->copies->items[place];
    score->predicted_right += copy->predicted;
    copy->predicted = false;
    bool under_way = now_ms < copy->lands_ms;
    if (!(under_way && proxy->own_caches) && copies_use(proxy->copies, place, now_ms, now_ms)) {
        score->hits++;
        if (proxy->scoring && proxy->scenario->hits_by_url)
            proxy->scenario->hits_by_url[request->url]++;
        score->hit_bytes += request->bytes;
        if (copy->provenance != FROM_USER && now_ms >= copy->useful_ms) {
            score->served++;
            score->used += copy->provenance == FROM_PREFETCH;
            copy->provenance = FROM_USER;
        }
        return RESULT_HIT;
    }
    if (under_way) {
        score->late++;
        score->waiting_ms += (uint64_t)(copy->lands_ms - now_ms);
        copy->lands_ms = 0;
    } else {
        score->upstream_objects++;
        score->upstream_bytes += request->bytes;
        score->waiting_ms +=
            (uint64_t)begin_transfer(proxy, SENDER_USER, &proxy->resources[request->url], now_ms);
    }
    store(proxy, request->url, now_ms, FROM_USER);
    return under_way ? RESULT_JOINED : RESULT_MISS;
}

struct reply_facts proxy_describe(struct proxy *proxy, uint32_t url, int64_t now_ms)
{
    const struct resource *resource = &proxy->resources[url];
    struct reply_facts facts = {
        .status = 200,
        .storable = !resource->unstorable,
        .explicit_lifetime = true,
        /* Most formats have no content type, and every format must give the same result. */
        .page = url_looks_like_page(trace_url(proxy->scenario->trace, url)),
        .size = resource->bytes,
    };
    int64_t lifetime = lifetime_ms(proxy, resource);
    if (lifetime != NEVER_MS) {
        uint32_t place = copies_place(proxy->copies, url);
        int64_t left_ms = proxy->copies->items[place].expires_ms - now_ms;
        facts.lifetime_s = (uint32_t)((lifetime + 999) / 1000);
        facts.age_s =
            left_ms > 0 && left_ms < lifetime ? (uint32_t)((lifetime - left_ms) / 1000) : 0;
    }
    return facts;
}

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
    landing->time_ms += begin_transfer(proxy, SENDER_PREFETCH, resource, landing->time_ms);
    landing->answer.kind = ANSWER_FETCHED;
    landing->answer.bytes = resource->bytes;
    proxy->score.upstream_objects++;
    proxy->score.upstream_bytes += resource->bytes;
    proxy->score.prefetched++;
    proxy->score.prefetched_bytes += resource->bytes;
}

/* Returns whether the long-term tier has a fresh copy afterwards. */
static bool tend_long_term(struct proxy *proxy, enum ask_kind kind, uint32_t url, int64_t now_ms)
{
    struct copies *copies = proxy->copies;
    struct cache *holder = copies_holder(copies, url);
    bool fresh = now_ms < copies->items[url].expires_ms;
    if (kind == ASK_RELEASE && holder == copies->long_term) {
        cache_remove(holder, url);
    } else if (kind == ASK_PROMOTE && holder == copies->cache && fresh) {
        cache_remove(holder, url);
        cache_insert(copies->long_term, url, proxy->resources[url].bytes, now_ms);
    }
    return fresh && cache_holds(copies->long_term, url);
}

static void ask_for_known(struct proxy *proxy, const struct ask *ask, struct landing *landing,
                          uint32_t url)
{
    int64_t now_ms = landing->time_ms;
    struct resource *resource = &proxy->resources[url];
    if (!resource->bytes)
        resource->bytes = trace_first_bytes(proxy->scenario->trace, url);
    uint32_t place = copies_place(proxy->copies, url);
    landing->answer.facts = proxy_describe(proxy, url, now_ms);
    bool held = ask_traits(ask->kind).long_term
                    ? tend_long_term(proxy, ask->kind, url, now_ms)
                    : copies_use(proxy->copies, place, now_ms, now_ms + ask->min_fresh_s * 1000LL);
    if (held || !ask_traits(ask->kind).goes_upstream) {
        landing->answer.kind = held ? ANSWER_HELD : ANSWER_ABSENT;
        return;
    }
    if (resource->bytes > ask->most_bytes) {
        go_upstream(proxy, landing,
                    &(struct resource){.bytes = MIN_OF(resource->bytes, ABORTED_BYTES)});
        landing->answer.kind = ANSWER_BROKEN;
        return;
    }
    go_upstream(proxy, landing, resource);
    landing->answer.facts.age_s = 0;
    proxy->copies->items[place].lands_ms = landing->time_ms;
    landing->provenance = proxy->scoring ? FROM_PREFETCH : FROM_EARLY_PREFETCH;
    if (proxy->own_caches)
        store(proxy, url, now_ms, landing->provenance);
    else
        landing->url = url;
}

void proxy_ask(struct proxy *proxy, const struct ask *ask, int64_t now_ms)
{
    struct landing landing = {.time_ms = now_ms, .ticket = ask->ticket, .url = NO_URL};
    uint32_t url;
    proxy->score.asks++;
    if (trace_find_url(proxy->scenario->trace, ask->url, &url)) {
        ask_for_known(proxy, ask, &landing, url);
    } else {
        go_upstream(proxy, &landing, &(struct resource){.bytes = ask->expected_bytes});
        landing.answer.facts.status = 404;
    }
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
    if (landing->url != NO_URL && proxy->copies->items[landing->url].lands_ms) {
        proxy->copies->items[landing->url].lands_ms = 0;
        store(proxy, landing->url, landing->time_ms, landing->provenance);
    }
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
    uint32_t place = copies_place(proxy->copies, known);
    proxy->score.predicted += !proxy->copies->items[place].predicted;
    proxy->copies->items[place].predicted = true;
}
