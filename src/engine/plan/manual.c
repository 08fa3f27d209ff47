/* The part of the plan that serves the operator. A manual prefetch is never queued: its owner
 * offers it until it is sent or refused. */
#include "engine/plan/plan.h"

#include "base/alloc.h"
#include "engine/model/guard.h"
#include "engine/plan/prefetch.h"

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

/* A profile with the values that the latest requests have most often had under the manual
 * prefetch's mask. */
static uint32_t usual_profile(struct plan *plan, const struct manual_prefetch *wanted)
{
    struct profiles *profiles = &plan->model->profiles;
    uint16_t variants[PLAN_RECENT_PROFILES];
    size_t count = 0;
    size_t most_votes = 0;
    uint32_t usual = 0;
    for (size_t i = 0; i < MIN_OF(plan->recent_count, PLAN_RECENT_PROFILES); i++) {
        struct span headers[VARY_HEADER_COUNT];
        uint32_t profile = plan->recent_profiles[i];
        if (!profiles_select(profiles, wanted->vary, profile, profile, headers))
            continue;
        variants[count++] = profiles_variant(wanted->vary, headers);
        size_t votes = 0;
        for (size_t j = 0; j < count; j++)
            votes += variants[j] == variants[count - 1];
        if (votes > most_votes) {
            most_votes = votes;
            usual = profile;
        }
    }
    return most_votes ? usual : browser_profile(profiles, span_of(wanted->url));
}

static struct manual_verdict refuse(struct plan *plan, enum counter reason)
{
    counter_add(plan->squid->counters, COUNT_PREDICTED, 1);
    counter_add(plan->squid->counters, reason, 1);
    return (struct manual_verdict){.turn = MANUAL_REFUSED, .refusal = reason};
}

/* STATE_READY if the uplink lets the manual prefetch go. */
static enum prefetch_state uplink_verdict(const struct plan *plan,
                                          const struct manual_prefetch *wanted)
{
    const struct settings *settings = plan->settings;
    if (plan->squid->paused)
        return STATE_PAUSED;
    if (plan->ledger.sent.count >= settings->fetch_concurrency)
        return STATE_ACTIVE;
    if (caps_bytes_left(&plan->squid->uplink.caps, settings) <= 0)
        return plan->ledger.sent.count ? STATE_ACTIVE : STATE_DAILY_CAP;
    enum prefetch_state state = squid_state_room(plan->squid);
    return wanted->now || state == STATE_ACTIVE ? STATE_READY : state;
}

static struct manual_verdict send_manual(struct plan *plan, struct manual_prefetch *wanted,
                                         uint32_t id, uint64_t host, struct ask *ask)
{
    struct model *model = plan->model;
    const struct object *object = objects_get(&model->objects, id);
    /* Most replies that vary do so on Accept-Encoding alone, and then need only one fetch. */
    wanted->vary |= (uint8_t)((object->vary & ~VARY_OTHER) | 1 << VARY_ACCEPT_ENCODING);
    wanted->profile = usual_profile(plan, wanted);
    *ask = (struct ask){
        .kind = ASK_FETCH,
        .url = span_of(wanted->url),
        .vary = wanted->vary,
        .expected_bytes =
            object->size ? object->size : (uint64_t)plan->squid->holdings.residency.mean_size,
        .expected_ms = object->fetch_ms,
        .most_bytes = plan->settings->fetch_max_object_size,
    };
    if (!profiles_select(&model->profiles, wanted->vary, wanted->profile, wanted->profile,
                         ask->headers))
        return refuse(plan, COUNT_SKIP_VARY);
    struct prefetch prefetch = {
        .offer = {.object = id, .profile = wanted->profile, .odds = 1, .source = SOURCE_MANUAL},
        .host = host,
        .bytes = ask->expected_bytes,
        .sent_ms = model->now_ms,
        .variant = profiles_variant(object->vary, ask->headers),
        .vary = wanted->vary,
    };
    counter_add(plan->squid->counters, COUNT_PREDICTED, 1);
    ask->ticket = prefetch_send(plan, &prefetch);
    return (struct manual_verdict){.turn = MANUAL_SENT};
}

struct manual_verdict plan_offer_manual(struct plan *plan, struct manual_prefetch *wanted,
                                        struct ask *ask)
{
    struct model *model = plan->model;
    struct url url;
    enum counter verdict = guard_check_url(model, wanted->url, &url);
    if (verdict != VERDICT_PASS)
        return refuse(plan, verdict);
    if (plan->squid->paused && wanted->now)
        return refuse(plan, COUNT_SKIP_PAUSED);
    if (plan->settings->fetch_dry_run)
        return refuse(plan, COUNT_SKIP_DRY_RUN);
    enum prefetch_state state = uplink_verdict(plan, wanted);
    if (state == STATE_DAILY_CAP && wanted->now)
        return refuse(plan, COUNT_SKIP_DAILY_CAP);
    if (state != STATE_READY)
        return (struct manual_verdict){.turn = MANUAL_AWAITS_UPLINK, .state = state};

    uint64_t host = hosts_key(&plan->hosts, url.host);
    if (hosts_paused(&plan->hosts, host, model->now_ms))
        return refuse(plan, COUNT_SKIP_BACKOFF);
    if (hosts_under_way(&plan->hosts, host) >= plan->settings->fetch_per_host)
        return (struct manual_verdict){.turn = MANUAL_AWAITS_HOST};
    uint32_t id = model_obtain(model, span_of(wanted->url));
    unsigned flags = objects_get(&model->objects, id)->flags;
    if (flags & (OBJECT_PRIVATE | OBJECT_AUTHORIZED))
        return refuse(plan, flags & OBJECT_PRIVATE ? COUNT_SKIP_PRIVATE : COUNT_SKIP_AUTHORIZED);
    enum consent consent = plan_consent(plan, wanted->url, false);
    if (consent == CONSENT_PENDING || ledger_is_sent(&plan->ledger, id))
        return (struct manual_verdict){.turn = MANUAL_AWAITS_HOST};
    return consent == CONSENT_GIVEN ? send_manual(plan, wanted, id, host, ask)
                                    : refuse(plan, plan_consent_reason(consent));
}
