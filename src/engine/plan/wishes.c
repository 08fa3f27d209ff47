/* The part of the plan that serves the operator. A wish is never queued: its owner offers it until
 * it is sent or refused. */
#include "engine/plan/plan.h"

#include "base/alloc.h"
#include "engine/plan/guard.h"

void plan_note_profile(struct plan *plan, uint32_t profile)
{
    plan->recent_profiles[plan->recent_count++ % PLAN_RECENT_PROFILES] = profile;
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

/* A profile with the values that the latest requests have most often had under the wish's mask. */
static uint32_t usual_profile(struct plan *plan, const struct wish *wish)
{
    struct profiles *profiles = &plan->model->profiles;
    uint16_t variants[PLAN_RECENT_PROFILES];
    size_t count = 0;
    size_t most_votes = 0;
    uint32_t usual = 0;
    for (size_t i = 0; i < MIN_OF(plan->recent_count, PLAN_RECENT_PROFILES); i++) {
        struct span headers[VARY_HEADER_COUNT];
        uint32_t profile = plan->recent_profiles[i];
        if (!profiles_select(profiles, wish->vary, profile, profile, headers))
            continue;
        variants[count++] = profiles_variant(wish->vary, headers);
        size_t votes = 0;
        for (size_t j = 0; j < count; j++)
            votes += variants[j] == variants[count - 1];
        if (votes > most_votes) {
            most_votes = votes;
            usual = profile;
        }
    }
    return most_votes ? usual : browser_profile(profiles, span_of(wish->url));
}

static struct wish_verdict refuse(struct plan *plan, enum counter reason)
{
    counter_add(plan->counters, COUNT_PREDICTED, 1);
    counter_add(plan->counters, reason, 1);
    return (struct wish_verdict){.turn = WISH_REFUSED, .refusal = reason};
}

/* STATE_READY if the link lets the wish go. */
static enum prefetch_state link_state(const struct plan *plan, const struct wish *wish)
{
    const struct settings *settings = plan->settings;
    if (plan->paused)
        return STATE_PAUSED;
    if (plan->ledger.flights.count >= settings->fetch_concurrency)
        return STATE_ACTIVE;
    if (caps_bytes_left(&plan->uplink.caps, settings) <= 0)
        return plan->ledger.flights.count ? STATE_ACTIVE : STATE_DAILY_CAP;
    enum prefetch_state state = uplink_state(&plan->uplink);
    return wish->now || state == STATE_ACTIVE ? STATE_READY : state;
}

static struct wish_verdict send_wish(struct plan *plan, struct wish *wish, uint32_t id,
                                     uint64_t host, struct ask *ask)
{
    struct model *model = plan->model;
    const struct object *object = objects_get(&model->objects, id);
    /* Most replies that vary do so on Accept-Encoding alone, and then need only one fetch. */
    wish->vary |= (uint8_t)((object->vary & ~VARY_OTHER) | 1 << VARY_ACCEPT_ENCODING);
    wish->profile = usual_profile(plan, wish);
    *ask = (struct ask){
        .kind = ASK_FETCH,
        .url = span_of(wish->url),
        .vary = wish->vary,
        .expected_bytes =
            object->size ? object->size : (uint64_t)plan->holdings.residency.mean_size,
        .most_bytes = plan->settings->fetch_max_object_size,
    };
    if (!profiles_select(&model->profiles, wish->vary, wish->profile, wish->profile, ask->headers))
        return refuse(plan, COUNT_SKIP_VARY);
    struct entry entry = {
        .object = id,
        .source = SOURCE_OPERATOR,
        .odds = 1,
        .host = host,
        .bytes = ask->expected_bytes,
        .asked_ms = model->now_ms,
        .variant = profiles_variant(object->vary, ask->headers),
    };
    counter_add(plan->counters, COUNT_PREDICTED, 1);
    ask->ticket = ledger_open(&plan->ledger, &entry);
    hosts_begin(&plan->hosts, host, model->now_ms);
    uplink_reserve(&plan->uplink, entry.bytes);
    return (struct wish_verdict){.turn = WISH_SENT};
}

struct wish_verdict plan_wish(struct plan *plan, struct wish *wish, struct ask *ask)
{
    struct model *model = plan->model;
    struct url url;
    enum counter verdict = guard_check_url(model, wish->url, &url);
    if (verdict != VERDICT_PASS)
        return refuse(plan, verdict);
    if (plan->paused && wish->now)
        return refuse(plan, COUNT_SKIP_PAUSED);
    if (plan->settings->fetch_dry_run)
        return refuse(plan, COUNT_SKIP_DRY_RUN);
    enum prefetch_state state = link_state(plan, wish);
    if (state == STATE_DAILY_CAP && wish->now)
        return refuse(plan, COUNT_SKIP_DAILY_CAP);
    if (state != STATE_READY)
        return (struct wish_verdict){.turn = WISH_AWAITS_LINK, .state = state};

    uint64_t host = hosts_key(&plan->hosts, url.host);
    if (hosts_paused(&plan->hosts, host, model->now_ms))
        return refuse(plan, COUNT_SKIP_BACKOFF);
    if (hosts_under_way(&plan->hosts, host) >= plan->settings->fetch_per_host)
        return (struct wish_verdict){.turn = WISH_AWAITS_HOST};
    uint32_t id = model_obtain(model, span_of(wish->url));
    unsigned flags = objects_get(&model->objects, id)->flags;
    if (flags & (OBJECT_PRIVATE | OBJECT_AUTHORIZED))
        return refuse(plan, flags & OBJECT_PRIVATE ? COUNT_SKIP_PRIVATE : COUNT_SKIP_AUTHORIZED);
    enum consent consent = plan_consent(plan, wish->url);
    if (consent == CONSENT_PENDING || ledger_is_asking(&plan->ledger, id))
        return (struct wish_verdict){.turn = WISH_AWAITS_HOST};
    return consent == CONSENT_GIVEN ? send_wish(plan, wish, id, host, ask)
                                    : refuse(plan, plan_consent_reason(consent));
}

void plan_note_wish_answer(struct plan *plan, const struct wish *wish, uint32_t ticket,
                           const struct answer *answer)
{
    struct entry *entry = table_at(&plan->ledger.flights, ticket);
    struct object *object = objects_get(&plan->model->objects, entry->object);
    struct span headers[VARY_HEADER_COUNT];
    uint8_t vary = answer->facts.vary;
    if (!object || answer->facts.status != 200 || vary & ~wish->vary ||
        !profiles_select(&plan->model->profiles, vary, wish->profile, wish->profile, headers))
        return;
    object->vary = vary;
    entry->variant = profiles_variant(vary, headers);
}
