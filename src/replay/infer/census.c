#include "replay/infer/census.h"

#include "base/alloc.h"

#include <math.h>
#include <stdlib.h>

enum {
    UNSEEN_BYTES = 16 << 10 /* for an object that the log shows only in 304s */
};

/* The ranges that one client took in a row, whose sum stands in for an unknown size. */
struct range_run {
    uint64_t bytes;
    uint32_t client;
};

/* The last time that Squid got a copy. */
struct fill {
    int64_t time_ms;
    int64_t ready_ms;
    bool seen;
    bool exact; /* else it was at or before `time_ms` */
};

struct follower {
    struct census *census;
    const struct scenario *scenario;
    struct copies *copies;
    struct fill *fills; /* by place */
    size_t fill_capacity;
    struct surprises surprises;
};

static bool had_copy(const struct trace_request *request)
{
    return request->result == RESULT_HIT || request->flags & TRACE_STALE;
}

static void end_pass(struct census *census, struct trace_cursor *cursor)
{
    census->failed |= !trace_cursor_check(cursor, census->error);
    trace_cursor_free(cursor);
}

static void note_request(struct evidence *url, struct range_run *run,
                         const struct trace_request *request)
{
    struct resource *resource = &url->resource;
    if (!request_shows_object(request)) {
        resource->failure = resource->requested || request->status == 200 ? 0 : request->status;
        return;
    }
    resource->failure = 0;
    resource->requested = true;
    if (request->status == 206) {
        run->bytes = request->bytes + (run->client == request->client ? run->bytes : 0);
        run->client = request->client;
        resource->bytes = MAX_OF(resource->bytes, run->bytes);
    }
    if (request->flags & TRACE_HAS_HEADERS && request->status != 304) {
        resource_describe(resource, request);
        resource->vary = request->vary;
        resource->validates = request->flags & TRACE_DATED;
    }
    url->stored |= had_copy(request);
    url->renewed |= request->result == RESULT_REVALIDATED;
    url->replaced |= request->result == RESULT_MISS && request->flags & TRACE_STALE;
}

void census_init(struct census *census, const struct trace *trace, struct error *error)
{
    uint32_t count = trace_summary(trace)->urls;
    *census = (struct census){
        .trace = trace, .urls = alloc_zeroed(count, sizeof *census->urls), .error = error};
    struct range_run *runs = alloc_zeroed(count, sizeof *runs);
    struct trace_cursor *cursor = trace_cursor_new(trace);
    for (const struct trace_request *request; (request = trace_next(cursor));)
        note_request(&census->urls[request->url], &runs[request->url], request);
    end_pass(census, cursor);
    free(runs);

    for (uint32_t number = 0; number < count; number++) {
        struct evidence *url = &census->urls[number];
        uint64_t seen_bytes = trace_first_bytes(trace, number);
        url->resource.bytes = seen_bytes            ? seen_bytes
                              : url->resource.bytes ? url->resource.bytes
                                                    : UNSEEN_BYTES;
        url->resource.requested = false;
        url->fresh_s = -1;
        census->stored_urls += url->stored;
        census->object_bytes += url->resource.bytes;
        if (url->stored)
            census->largest_stored_bytes =
                MAX_OF(census->largest_stored_bytes, url->resource.bytes);
    }
    /* The greatest ages depend on no cache, and every later pass needs them from its start. */
    census_follow(census, &(struct scenario){.policy = policy_find(SPAN("lru"))});
}

void census_free(struct census *census)
{
    free(census->urls);
}

static void judge_repeat(struct follower *follower, const struct trace_request *request,
                         const struct fill *fill, bool held)
{
    struct evidence *url = &follower->census->urls[request->url];
    struct surprises *surprises = &follower->surprises;
    float age_s = (float)(request->start_ms - fill->time_ms) / 1000;
    if (request->result == RESULT_HIT)
        url->fresh_s = MAX_OF(url->fresh_s, age_s);
    else if (request->flags & TRACE_RELOAD)
        return;
    /* Below the greatest age at a hit, the cause was a reload or another variant. */
    bool bounds_lifetime = age_s > url->fresh_s;
    /* Where headers allow storing, a miss is a surprise even if the URL never hits. */
    bool storable = url->stored || (url->resource.described && !url->resource.unstorable &&
                                    follower->census->stored_urls);
    surprises->judged += storable;
    if (!had_copy(request) && held && !follower->scenario->resources && url->chances < UINT8_MAX)
        url->chances += !url->stored;
    if (had_copy(request)) {
        surprises->copies += !held;
        if (bounds_lifetime && fill->exact)
            url->stale_s = MIN_OF(url->stale_s, age_s);
    } else if (held && storable) {
        surprises->misses++;
        surprises->unexplained += !bounds_lifetime;
        if (bounds_lifetime && fill->exact)
            url->gone_s = MIN_OF(url->gone_s, age_s);
    }
}

static bool takes_room(const struct follower *follower, uint32_t number)
{
    const struct evidence *url = &follower->census->urls[number];
    const struct scenario *scenario = follower->scenario;
    const struct resource *resource =
        scenario->resources ? &scenario->resources[number] : &url->resource;
    return url->stored ||
           (!resource->unstorable &&
            (!scenario->resources || resource->bytes <= scenario->most_object_bytes));
}

static void follow(struct follower *follower, const struct trace_request *request)
{
    struct copies *copies = follower->copies;
    const struct resource *resource = &follower->census->urls[request->url].resource;
    struct request_event event = {0};
    if (resource->vary)
        event = trace_event(follower->census->trace, request);
    uint32_t place =
        copies_variant(copies, request->url, scenario_vary(follower->scenario, resource),
                       event.headers, event.client);
    if (place >= follower->fill_capacity)
        follower->fills = alloc_grow(follower->fills, &follower->fill_capacity, place + 1ULL,
                                     sizeof *follower->fills);
    struct fill *fill = &follower->fills[place];
    int64_t now_ms = request->start_ms;
    bool hit = request->result == RESULT_HIT;
    if (fill->seen && now_ms < fill->ready_ms && !hit)
        return;

    bool held = copies_find(copies, place, now_ms);
    if (fill->seen && request->flags & TRACE_HAS_RESULT)
        judge_repeat(follower, request, fill, held);
    if (!had_copy(request) && !request_is_whole(request))
        return;
    if (held && (hit || request->result == RESULT_REVALIDATED))
        cache_use(copies->cache, place, now_ms);
    else if (takes_room(follower, request->url))
        copies_store(copies, place, resource->bytes, now_ms, NEVER_MS, FROM_USER);
    if (!hit || !fill->seen)
        *fill = (struct fill){now_ms, now_ms + (hit ? 0 : request->duration_ms), true, !hit};
}

struct surprises census_follow(struct census *census, const struct scenario *scenario)
{
    uint32_t count = trace_summary(census->trace)->urls;
    for (struct evidence *url = census->urls; url < census->urls + count; url++) {
        url->stale_s = url->gone_s = INFINITY;
        url->chances = scenario->resources ? url->chances : 0;
    }
    struct follower follower = {
        .census = census,
        .scenario = scenario,
        .copies = copies_new(scenario->policy, scenario->cache_bytes, scenario->store, count),
    };
    struct trace_cursor *cursor = trace_cursor_new(census->trace);
    for (const struct trace_request *request; (request = trace_next(cursor));)
        if (request_shows_object(request))
            follow(&follower, request);
    end_pass(census, cursor);
    copies_free(follower.copies);
    free(follower.fills);
    return follower.surprises;
}
