#include "replay/sim/proxy.h"
#include "replay/sim/proxy_inside.h"

#include "base/alloc.h"
#include "base/url.h"

#include <stdlib.h>

enum {
    /* Where the log has no duration: 0.2 s, and the size at 10 Mbit/s. */
    ROUND_TRIP_MS = 200,
    BYTES_PER_MS = 1250,
    LONGEST_HOLD_MS = 800, /* for which the daemon's ICAP service lets a user wait for a prefetch */
    CLIENTS_SWEPT = 4,     /* for ended visits, at each request */
};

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
    if (scenario->resources)
        memcpy(proxy->resources, scenario->resources, summary->urls * sizeof(struct resource));
    bottleneck_init(&proxy->bottleneck, scenario);
    if (scenario->per_visit)
        proxy->own_caches = alloc_zeroed(summary->clients, sizeof(struct own_cache));
    else if (policy_is_two_tier(scenario->policy))
        proxy->copies = copies_new_two_tier(scenario->policy, scenario->cache_bytes,
                                            scenario->settings.tier_long_share, summary->urls);
    else
        proxy->copies =
            copies_new(scenario->policy, scenario->cache_bytes, scenario->store, summary->urls);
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
        own->copies = copies_new(scenario->policy, scenario->cache_bytes, scenario->store, 0);
    own->active_ms = request->start_ms;
    proxy->copies = own->copies;
}

int64_t proxy_lifetime_ms(const struct proxy *proxy, const struct resource *resource)
{
    if (proxy->scenario->ttl_ms > 0)
        return proxy->scenario->ttl_ms;
    return resource->lifetime_s ? resource->lifetime_s * 1000LL : NEVER_MS;
}

int64_t proxy_begin_transfer(struct proxy *proxy, enum sender sender,
                             const struct resource *resource, int64_t now_ms)
{
    if (proxy->scenario->link_rate > 0)
        return ROUND_TRIP_MS + bottleneck_send(&proxy->bottleneck, sender, resource->bytes, now_ms);
    return resource->duration_ms ? resource->duration_ms
                                 : ROUND_TRIP_MS + (int64_t)(resource->bytes / BYTES_PER_MS);
}

void proxy_store(struct proxy *proxy, uint32_t url, uint32_t place, int64_t now_ms,
                 enum provenance provenance)
{
    const struct resource *resource = &proxy->resources[url];
    uint64_t most_bytes = proxy->scenario->most_object_bytes;
    if (!resource->unstorable && !resource->failure &&
        (!most_bytes || resource->bytes <= most_bytes))
        copies_store(proxy->copies, place, resource->bytes, now_ms,
                     proxy_lifetime_ms(proxy, resource), provenance);
}

uint32_t proxy_place_for(struct proxy *proxy, uint32_t url, const struct span *headers,
                         struct span client)
{
    return copies_variant(proxy->copies, url,
                          scenario_vary(proxy->scenario, &proxy->resources[url]), headers, client);
}

static bool is_like_squid(const struct proxy *proxy)
{
    return proxy->scenario->store != STORE_IDEAL;
}

bool proxy_can_renew(struct proxy *proxy, const struct resource *resource, uint32_t place,
                     int64_t now_ms)
{
    return is_like_squid(proxy) && resource->validates && copies_find(proxy->copies, place, now_ms);
}

static void learn_resource(struct proxy *proxy, const struct trace_request *request)
{
    struct resource *resource = &proxy->resources[request->url];
    if (!is_like_squid(proxy) || request_is_whole(request))
        resource->bytes = request->bytes;
    if (request->duration_ms && request->result == RESULT_MISS && request->status == 200)
        resource->duration_ms = request->duration_ms;
    if (!(request->flags & TRACE_HAS_HEADERS))
        return;
    if (request->status != 304) {
        resource->vary = request->vary;
        resource->page = request->flags & TRACE_PAGE;
    }
    if (proxy->scenario->ttl_ms == TTL_FROM_LOG)
        resource_describe(resource, request);
}

static void count_hit(struct proxy *proxy, const struct trace_request *request, struct copy *copy)
{
    struct score *score = &proxy->score;
    score->hits++;
    if (proxy->scoring && proxy->scenario->hits_by_url)
        proxy->scenario->hits_by_url[request->url]++;
    score->hit_bytes += request->bytes;
    if (copy && copy->provenance != FROM_USER && request->start_ms >= copy->useful_ms) {
        score->served++;
        score->used += copy->provenance == FROM_PREFETCH;
        copy->provenance = FROM_USER;
    }
}

/* Returns when the transfer ends. */
static int64_t fetch_for_user(struct proxy *proxy, const struct trace_request *request,
                              uint64_t bytes)
{
    struct resource transfer = {.bytes = bytes,
                                .duration_ms = proxy->resources[request->url].duration_ms};
    if (request->duration_ms &&
        (request->result == RESULT_REVALIDATED) == (bytes == RENEWAL_BYTES) &&
        request->result != RESULT_HIT && is_like_squid(proxy))
        transfer.duration_ms = request->duration_ms;
    int64_t duration_ms = proxy_begin_transfer(proxy, SENDER_USER, &transfer, request->start_ms);
    proxy->score.upstream_objects++;
    proxy->score.upstream_bytes += bytes;
    proxy->score.waiting_ms += (uint64_t)duration_ms;
    return request->start_ms + duration_ms;
}

/* Errors, redirects and replies to one user go as the log says. */
static enum cache_result serve_as_logged(struct proxy *proxy, const struct trace_request *request)
{
    if (request->result == RESULT_HIT)
        count_hit(proxy, request, NULL);
    else if (request->result != RESULT_JOINED)
        fetch_for_user(proxy, request, request->bytes);
    return request->result;
}

/* A log begins with Squid's cache already full, which shows at each URL's first request. */
static void recall_earlier_copy(struct proxy *proxy, const struct trace_request *request,
                                uint32_t place)
{
    if ((request->result != RESULT_HIT && !(request->flags & TRACE_STALE)) ||
        copies_holder(proxy->copies, place))
        return;
    proxy_store(proxy, request->url, place, request->start_ms, FROM_USER);
    if (request->result != RESULT_HIT)
        proxy->copies->items[place].expires_ms = 0;
}

static enum cache_result serve_object(struct proxy *proxy, const struct trace_request *request,
                                      uint32_t place)
{
    int64_t now_ms = request->start_ms;
    struct resource *resource = &proxy->resources[request->url];
    struct copy *copy = &proxy->copies->items[place];
    bool like_squid = is_like_squid(proxy);
    if (like_squid && !resource->requested)
        recall_earlier_copy(proxy, request, place);
    resource->requested = true;
    if (like_squid && now_ms < copy->ready_ms && request->result != RESULT_HIT) {
        /* Whether it can share the transfer depends on Squid's settings, and the log shows that. */
        if (request->result == RESULT_JOINED)
            proxy->score.waiting_ms += (uint64_t)(copy->ready_ms - now_ms);
        return serve_as_logged(proxy, request);
    }
    bool under_way = now_ms < copy->lands_ms;
    bool reloads = like_squid && request->flags & TRACE_RELOAD && request->result != RESULT_HIT;
    if (!reloads && !(under_way && proxy->own_caches) &&
        copies_use(proxy->copies, place, now_ms, now_ms)) {
        count_hit(proxy, request, copy);
        return RESULT_HIT;
    }
    if (under_way) {
        proxy->score.late++;
        /* Squid looks only after the wait, and so logs a hit. */
        if (like_squid && proxy->scenario->settings.squid_requests == WAY_ICAP &&
            copy->lands_ms - now_ms <= LONGEST_HOLD_MS)
            count_hit(proxy, request, NULL);
        proxy->score.waiting_ms += (uint64_t)(copy->lands_ms - now_ms);
        copy->lands_ms = 0;
        proxy_store(proxy, request->url, place, now_ms, FROM_USER);
        if (like_squid)
            copies_use(proxy->copies, place, now_ms, now_ms);
        return RESULT_JOINED;
    }
    if (proxy_can_renew(proxy, resource, place, now_ms)) {
        copy->ready_ms = fetch_for_user(proxy, request, RENEWAL_BYTES);
        copies_renew(proxy->copies, place, now_ms, proxy_lifetime_ms(proxy, resource), FROM_USER);
        return RESULT_REVALIDATED;
    }
    copy->ready_ms = fetch_for_user(proxy, request, request->bytes);
    /* Squid passes on a range or a condition, and cannot store what comes back. */
    if (!like_squid || request_is_whole(request))
        proxy_store(proxy, request->url, place, now_ms, FROM_USER);
    return RESULT_MISS;
}

struct reply_facts proxy_describe(const struct proxy *proxy, uint32_t url, uint32_t place,
                                  int64_t now_ms)
{
    const struct resource *resource = &proxy->resources[url];
    struct reply_facts facts = {
        .status = resource->failure ? resource->failure : 200,
        .storable = !resource->unstorable && !resource->off_limits && !resource->failure,
        .explicit_lifetime = !resource->heuristic,
        .page = resource->page || url_looks_like_page(trace_url(proxy->scenario->trace, url)),
        .vary = (uint8_t)(scenario_vary(proxy->scenario, resource) & ~VARY_MARKER_ONLY),
        .size = resource->bytes,
    };
    facts.shareable = facts.storable;
    /* A replay's objects never change, so all were written long ago, if they say when. */
    facts.modified_s = !resource->described || resource->validates;
    facts.date_s = UINT32_MAX;
    int64_t lifetime = proxy_lifetime_ms(proxy, resource);
    if (lifetime != NEVER_MS) {
        int64_t left_ms = proxy->copies->items[place].expires_ms - now_ms;
        facts.lifetime_s = (uint32_t)((lifetime + 999) / 1000);
        facts.age_s =
            left_ms > 0 && left_ms < lifetime ? (uint32_t)((lifetime - left_ms) / 1000) : 0;
    }
    return facts;
}

void proxy_serve(struct proxy *proxy, const struct trace_request *request,
                 struct reply_event *reply)
{
    struct score *score = &proxy->score;
    if (proxy->own_caches)
        switch_to_visit(proxy, request);
    score->requests++;
    score->bytes += request->bytes;
    score->logged_hits += request->result == RESULT_HIT;
    reply->time_ms = request->start_ms;
    reply->bytes = request->bytes;
    if (!request_shows_object(request)) {
        reply->result = serve_as_logged(proxy, request);
        reply->facts = (struct reply_facts){.status = request->status};
        return;
    }
    learn_resource(proxy, request);
    struct copy *named = copies_item(proxy->copies, request->url);
    score->predicted_right += named->predicted;
    named->predicted = false;
    uint32_t place =
        proxy_place_for(proxy, request->url, reply->request.headers, reply->request.client);
    reply->result = serve_object(proxy, request, place);
    if (!proxy->describes)
        return;
    reply->facts = proxy_describe(proxy, request->url, place, request->start_ms);
    reply->facts.status = request->status;
    reply->aborted = is_like_squid(proxy) && request->flags & TRACE_ABORTED;
}
