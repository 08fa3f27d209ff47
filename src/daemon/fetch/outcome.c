#include "daemon/fetch/outcome.h"

#include "base/alloc.h"
#include "squid/long_term.h"

enum {
    JUST_RENEWED_S = 1 /* the Age that whole seconds can give to a new copy */
};

static bool is_from_cache(const struct cache_status *cache, const struct settings *settings)
{
    if (cache->hit)
        return true;
    /* The cache above ours may be the origin's, and say what it likes. */
    if (!cache->hit_above.length || cache->route == ROUTE_DIRECT)
        return false;
    return settings->squid_carp || (settings->tier_layout == LAYOUT_TWO &&
                                    span_contains_nocase(cache->hit_above, SPAN(LONG_TERM_NAME)));
}

bool outcome_is_upstream(const struct exchange *get, const struct settings *settings)
{
    const struct cache_status *cache = &get->cache;
    return cache->route != ROUTE_NONE && !cache->own_page && !is_from_cache(cache, settings);
}

bool outcome_is_too_large(const struct exchange *get, const struct ask *ask)
{
    return get->facts.status == 200 && MAX_OF(get->facts.size, get->body_bytes) > ask->most_bytes;
}

struct reply_facts outcome_probed_facts(const struct exchange *probe)
{
    struct reply_facts facts = probe->facts;
    if (facts.status == 206)
        facts.status = 200;
    facts.whole_range = false;
    return facts;
}

/* A 200 whose body Squid had, or was fetching for somebody else. */
static enum answer_kind kind_of_hit(const struct exchange *get, bool probed)
{
    if (get->cache.route != ROUTE_UNKNOWN)
        return get->cache.route == ROUTE_NONE ? ANSWER_HELD : ANSWER_REVALIDATED;
    bool is_fresh = get->facts.storable && get->facts.age_s > JUST_RENEWED_S;
    return is_fresh && !probed ? ANSWER_HELD : ANSWER_REVALIDATED;
}

static enum setback setback_of_error(const struct exchange *get)
{
    if (get->cache.too_large)
        return SETBACK_TOO_LARGE;
    if (get->cache.denied || (get->cache.unresolved && get->facts.status == 403))
        return SETBACK_DENIED;
    /* Cloudflare refuses to prefetch what its own cache lacks. */
    return http_find_header(buffer_span(&get->head), SPAN("cf-speculation-refused")).length
               ? SETBACK_DECLINED
               : SETBACK_NONE;
}

struct answer outcome_of_get(const struct exchange *get, enum ending ending, const struct ask *ask,
                             const struct settings *settings, bool probed)
{
    struct answer answer = {.kind = ANSWER_FETCHED, .facts = get->facts};
    bool upstream = outcome_is_upstream(get, settings);
    if (upstream) {
        answer.bytes = exchange_bytes(get);
        answer.unread_bytes = ending == ENDING_HUNG_UP ? exchange_bytes_in_flight(get) : 0;
    }
    if (ending == ENDING_WHOLE && !answer.facts.size)
        answer.facts.size = get->body_bytes;

    if (ending == ENDING_NO_SQUID)
        answer.kind = ANSWER_UNREACHABLE;
    else if (get->facts.status == 200 && !upstream)
        answer.kind = kind_of_hit(get, probed);
    else if (outcome_is_too_large(get, ask))
        answer.setback = SETBACK_TOO_LARGE;
    else if (ending == ENDING_STALLED || ending == ENDING_BROKEN)
        answer.kind = ANSWER_BROKEN;
    else if (get->facts.status != 200)
        answer.setback = setback_of_error(get);

    if (answer.setback == SETBACK_TOO_LARGE) {
        answer.kind = ANSWER_BROKEN;
        if (get->facts.status != 200) {
            /* Squid has hung up for us, and shows only its own error page. */
            answer.facts = (struct reply_facts){0};
            answer.unread_bytes = ASK_LEEWAY_BYTES;
        }
    }
    return answer;
}

bool outcome_may_hide_error(const struct answer *answer, const struct ask *ask)
{
    const struct reply_facts *facts = &answer->facts;
    return answer->kind == ANSWER_REVALIDATED && facts->age_s > JUST_RENEWED_S &&
           (uint64_t)facts->age_s + ask->min_fresh_s >= facts->lifetime_s;
}

bool outcome_should_be_kept(const struct answer *answer)
{
    const struct reply_facts *facts = &answer->facts;
    return answer->kind == ANSWER_FETCHED && facts->status == 200 && facts->shareable &&
           (facts->storable || !facts->strict);
}
