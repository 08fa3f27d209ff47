#include "engine/request/asks.h"

#include "base/alloc.h"

enum {
    UNPROBED_MOST_BYTES = 256 << 10, /* that we would rather read in vain than probe for */
    SIZE_CHANGE = 3,                 /* by which an object may have shrunk, and still be the same */
    ENCODING_CHANGE = 4,             /* and by which its variants differ besides */
    PAGE_EDIT_BYTES = 2048,          /* by which one edit may shorten a page of any size */
    HEAD_BYTES = 512,                /* which a size includes if its reply stated no length */
};

/* A GET finds a small copy as well as a probe does. So a probe, which costs Squid a request and the
 * prefetch a round trip, is sent first only if it will probably be the last request. */
static bool needs_no_probe(const struct check *check)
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
               holdings_odds(&all->cache->holdings, holding, size, variant, now_s) < 0.5F;
    return holding->seen_s || size <= UNPROBED_MOST_BYTES;
}

static struct sharing sharing_of(const struct check *check)
{
    const struct squid_cache *cache = check->all->cache;
    const struct offer *offer = &check->request->offer;
    bool can_join = storage_serves_early(&cache->limits, check->object->size);
    return (struct sharing){
        .paced_most_bytes = storage_paced_most_bytes(&cache->limits),
        .front_bytes = can_join ? offer->front_bytes : 0,
        .is_fill = offer->source == SOURCE_FILL,
        .may_be_outrun = can_join && offer->source == SOURCE_FILL,
        /* The gate has asked that of all but the operator's. */
        .is_stored = !(check->request->kind & KINDS_MANUAL) || !cache->storage ||
                     storage_admits(cache->storage, span_of(check->url)),
    };
}

/* Many origins answer by a header without saying so in Vary. So those that do not select the
 * variant are sent as well, as far as they are known. */
static void add_other_headers(const struct model *model, unsigned vary, uint32_t of_client,
                              uint32_t of_object, struct span origin,
                              struct span headers[VARY_HEADER_COUNT])
{
    struct span all[VARY_HEADER_COUNT];
    if (!profiles_select(&model->profiles, CLIENT_HEADERS, of_client, 0, all) ||
        !all[VARY_USER_AGENT].length) {
        /* It is for no client in particular, and every client can read what is not encoded. */
        of_client = siblings_usage(&model->siblings, origin).profile;
        vary |= 1U << VARY_ACCEPT_ENCODING;
    }
    for (unsigned mask = CLIENT_HEADERS; mask; mask = mask == CLIENT_HEADERS ? OBJECT_HEADERS : 0) {
        if (!profiles_select(&model->profiles, mask & ~vary, of_client, of_object, all))
            continue;
        for (enum vary_header header = 0; header < VARY_HEADER_COUNT; header++)
            if (all[header].length)
                headers[header] = all[header];
    }
}

/* The object itself, or for one that no user has been seen to get, a sibling. */
static const struct object *example_of(const struct model *model, const struct object *object,
                                       const struct url *url)
{
    const uint32_t referrers[] = {
        REFERRER_OWN, siblings_usage(&model->siblings, url->origin).other_referrer, REFERRER_NONE};
    if (object->last.content || object->last.referrer)
        return object;
    for (size_t i = 0; i < 2 * COUNT_OF(referrers); i++) {
        const struct object *sibling = objects_get(
            &model->objects, siblings_find(&model->siblings, url, referrers[i / 2], i % 2 == 0));
        if (sibling)
            return sibling;
    }
    return object;
}

static void ask_as_users_do(const struct check *check, struct ask *ask)
{
    const struct model *model = check->all->model;
    const struct object *example = example_of(model, check->object, &check->parts);
    add_other_headers(model, ask->vary, check->request->offer.profile, example->profile,
                      check->parts.origin, ask->headers);
    ask->fetch_metadata = example->last.fetch_metadata;
    if (model->settings->fetch_referrer)
        ask->referrer =
            siblings_spell_referrer(&model->siblings, check->parts.origin, example->last.referrer);
}

/* What the source expects, and beyond that what the object's last reply was like. The operator may
 * be fetching it because it has changed. */
static struct expected_reply expected_of(const struct check *check)
{
    const struct object *object = check->object;
    struct expected_reply expected = check->request->offer.expected;
    if (expected.digest)
        return expected;
    if (object->last.content)
        expected.contents = (uint8_t)(1U << object->last.content);
    expected.cors = object->last.cors;
    if (object->last.content && object->flags & OBJECT_KNOWN &&
        !(check->request->kind & KINDS_MANUAL)) {
        uint32_t slack = object->last.content == CONTENT_HTML ? PAGE_EDIT_BYTES : HEAD_BYTES;
        uint64_t change = object->vary ? SIZE_CHANGE * ENCODING_CHANGE : SIZE_CHANGE;
        expected.least_bytes = (uint32_t)((object->size - MIN_OF(object->size, slack)) / change);
    }
    return expected;
}

struct ask asks_spell(struct check *check, const struct request *request)
{
    gate_inspect(check);
    const struct requests *all = check->all;
    const struct object *object = check->object;
    struct ask ask = {
        .ticket = request->ticket,
        .kind = request_ask_kind(request),
        .url = span_of(check->url),
        .vary = request->vary,
        .expected_ms = object->fetch_ms,
        .expected_bytes = object->size,
        .reserved_bytes = request->charge.bytes,
        .sharing = sharing_of(check),
        .most_bytes = request->kind & KINDS_FETCH ? all->settings->fetch_max_object_size
                                                  : all->model->settings->fetch_max_object_size,
    };
    memcpy(ask.headers, check->headers, sizeof ask.headers);
    if (request->kind & (KINDS_FETCH | KIND_COMPARE)) {
        ask_as_users_do(check, &ask);
        ask.expected = expected_of(check);
    }
    if (!(request->kind & KINDS_PREDICTED))
        return ask;
    /* Any copy with less than half its life left is the one that a refresh means to replace. */
    ask.min_fresh_s = request->kind == KIND_REFRESH ? object->lifetime_s / 2 : 0;
    ask.surely_absent = request->kind == KIND_PREFETCH && needs_no_probe(check);
    ask.verify = check->keeping == DECLINE_DOUBTFUL || asks_need_marking(all->cache, object);
    return ask;
}

uint8_t asks_headers_of(const struct requests *all, const struct ask *ask, uint32_t profile)
{
    unsigned mask = 0;
    for (enum vary_header header = 0; header < VARY_HEADER_COUNT; header++) {
        struct span values[VARY_HEADER_COUNT];
        if (ask->headers[header].length &&
            profiles_select(&all->model->profiles, 1U << header, profile, profile, values) &&
            span_equal(values[header], ask->headers[header]))
            mask |= 1U << header;
    }
    return (uint8_t)mask;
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
    struct url url;
    if (ask.from_origin && url_parse(ask.url, &url))
        add_other_headers(all->model, ask.vary, ask.profile, 0, url.origin, ask.headers);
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
        /* Package managers and scripts accept no coding, and must not outvote the browsers. */
        if (!profiles_select(profiles, vary, profile, profile, headers) ||
            (vary & 1U << VARY_ACCEPT_ENCODING && !headers[VARY_ACCEPT_ENCODING].length))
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
