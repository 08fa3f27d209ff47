#include "engine/request/asks.h"

#include "base/alloc.h"

enum {
    UNPROBED_MOST_BYTES = 256 << 10 /* that we would rather read in vain than probe for */
};

#define HARDLY_HELD 0.15F

/* A probe costs Squid a request and the prefetch a round trip, and is not worth them if Squid can
 * hardly have a fresh copy. */
static bool is_surely_absent(const struct check *check)
{
    const struct requests *all = check->all;
    const struct holding *holding = check->holding;
    uint16_t variant = check->request->variant;
    uint32_t size = check->object->size;
    uint32_t now_s = model_now_s(all->model);
    if (all->settings->tier_layout == LAYOUT_TWO || !all->cache->sees_hits ||
        !account_is_priced(all->account))
        return false;
    /* With workers a prefetch passes any copy by, and would replace one that is still fresh. */
    if (all->cache->limits.workers > 1 && now_s < holding->until_s + HOLDING_DOUBT_S)
        return false;
    if (holding_is_fresh(holding, variant, now_s))
        return size <= UNPROBED_MOST_BYTES &&
               holdings_odds(&all->cache->holdings, holding, size, variant, now_s) < HARDLY_HELD;
    return holding->seen_s || size <= UNPROBED_MOST_BYTES;
}

struct ask asks_spell(const struct check *check, uint32_t ticket)
{
    const struct requests *all = check->all;
    const struct request *request = check->request;
    const struct object *object = check->object;
    struct ask ask = {
        .ticket = ticket,
        .kind = request_ask_kind(request),
        .url = span_of(check->url),
        .vary = request->vary,
        .expected_ms = object->fetch_ms,
        .expected_bytes = object->size,
        .reserved_bytes = check->funding.bytes,
        .most_bytes = request->kind & KINDS_FETCH ? all->settings->fetch_max_object_size
                                                  : all->model->settings->fetch_max_object_size,
    };
    memcpy(ask.headers, check->headers, sizeof ask.headers);
    if (!(request->kind & KINDS_PREDICTED))
        return ask;
    /* Any copy with less than half its life left is the one that a refresh means to replace. */
    ask.min_fresh_s = request->kind == KIND_REFRESH ? object->lifetime_s / 2 : 0;
    ask.surely_absent = request->kind == KIND_PREFETCH && is_surely_absent(check);
    ask.verify = check->keeping == DECLINE_DOUBTFUL || asks_need_marking(all->cache, object);
    return ask;
}

struct read_ask asks_spell_read(const struct requests *all, const struct request *request)
{
    struct read_ask ask = *request->read;
    const struct object *known = objects_get(&all->model->objects, request->offer.object);
    ask.ticket = request->ticket;
    if (ask.from_origin)
        ask.most_bytes = MIN_OF(ask.most_bytes, request->charge.bytes + ASK_LEEWAY_BYTES);
    ask.may_be_arriving = !all->cache->sees_hits && !ask.from_origin;
    /* Without the client's values, the read finds another variant or none. */
    if (!profiles_select(&all->model->profiles, ask.vary, ask.profile,
                         known && known->flags & OBJECT_KNOWN ? known->profile : ask.profile,
                         ask.headers))
        ask.vary = 0;
    return ask;
}

static uint32_t browser_profile(struct profiles *profiles, struct span url)
{
    /* Browsers offer the newer codings over TLS only. */
    bool secure = span_starts_nocase(url, SPAN("https:"));
    const struct span headers[VARY_HEADER_COUNT] = {
        [VARY_ACCEPT_ENCODING] = secure ? SPAN("gzip, deflate, br, zstd") : SPAN("gzip, deflate"),
        [VARY_ACCEPT_LANGUAGE] = SPAN("en-US,en;q=0.9"),
        [VARY_USER_AGENT] = SPAN("Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:128.0) "
                                 "Gecko/20100101 Firefox/128.0"),
        [VARY_ACCEPT] = SPAN("*/*"),
    };
    return profiles_intern(profiles, headers);
}

uint32_t asks_usual_profile(struct requests *all, unsigned vary, struct span url)
{
    struct profiles *profiles = &all->model->profiles;
    uint16_t variants[RECENT_PROFILES];
    size_t count = 0;
    size_t most_votes = 0;
    uint32_t usual = 0;
    for (size_t i = 0; i < MIN_OF(all->recent_count, RECENT_PROFILES); i++) {
        struct span headers[VARY_HEADER_COUNT];
        uint32_t profile = all->recent_profiles[i];
        if (!profiles_select(profiles, vary, profile, profile, headers))
            continue;
        variants[count++] = profiles_variant(vary, headers);
        size_t votes = 0;
        for (size_t j = 0; j < count; j++)
            votes += variants[j] == variants[count - 1];
        if (votes > most_votes) {
            most_votes = votes;
            usual = profile;
        }
    }
    return most_votes ? usual : browser_profile(profiles, url);
}
