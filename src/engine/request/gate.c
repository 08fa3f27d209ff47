#include "engine/request/gate.h"

#include "base/alloc.h"
#include "engine/model/guard.h"
#include "engine/request/limits.h"
#include "wire/read/package/ecosystem.h"

enum {
    AWAITED_S = 10,                /* a user's own fetch is mostly over by then */
    SAMPLE_WAIT_MS = 2000,         /* for the reply to the request that has set a prefetch off */
    PATIENCE_MS = 6 * 3600 * 1000, /* in the queue, for a patient source: a busy evening */
};

/* The sets of kinds that only the rules need. */
enum {
    KINDS_GUARDED = KINDS_PREDICTED | KINDS_TOUCH | KIND_READ_PAGE,
    KINDS_UPSTREAM_BY_URL = KINDS_MANUAL | KIND_READ_ORIGIN | KIND_COMPARE,
    KINDS_ADDRESSED = KINDS_GUARDED | KINDS_UPSTREAM_BY_URL | KIND_PROMOTE | KIND_PIN,
    KINDS_PRICED = KINDS_PREDICTED | KIND_TOUCH,
    KINDS_RATIONED = KINDS_PRICED | KIND_RESTORE | KIND_AUDIT | KIND_READ_PAGE,
};

/* What the tests work out when they first need it. */

static uint32_t now_s(const struct check *check)
{
    return model_now_s(check->all->model);
}

static const struct holding *holding_of(struct check *check)
{
    static const struct holding none;
    struct request *request = check->request;
    if (check->holding)
        return check->holding;
    /* The operator's prefetch says which headers it sends, and they are all of one profile. */
    bool manual = request->kind & (KINDS_MANUAL | KIND_PIN) ||
                  (request->kind == KIND_REMOVE && request->vary);
    request->vary = manual ? request->vary : check->object->vary;
    check->has_headers =
        profiles_select(&check->all->model->profiles, request->vary, request->offer.profile,
                        manual ? request->offer.profile : check->object->profile, check->headers);
    request->variant = profiles_variant(check->object->vary, check->headers);
    check->holding = check->object->key && check->has_headers
                         ? holdings_of_variant(&check->all->cache->holdings, request->offer.object,
                                               request->variant)
                         : &none;
    return check->holding;
}

static unsigned url_bans(struct check *check)
{
    struct requests *all = check->all;
    if (check->has_url_bans)
        return check->url_bans;
    if (!check->url)
        check->url =
            check->object->key ? objects_url(&all->model->objects, check->object, &all->url) : "";
    check->url_bans = guard_url_bans(all->model, check->url, &check->parts);
    check->has_url_bans = true;
    if (!check->request->host)
        check->request->host = hosts_key(&all->hosts, check->parts.host);
    return check->url_bans;
}

static uint64_t host_of(struct check *check)
{
    if (!check->request->host)
        url_bans(check);
    return check->request->host;
}

/* NULL if the request is not priced. */
static const struct quote *quote_of(struct check *check)
{
    const struct request *request = check->request;
    if (!(request->kind & KINDS_PRICED) || !account_is_priced(check->all->account))
        return NULL;
    if (!check->has_quote) {
        const struct holding *holding = holding_of(check);
        check->quote = account_quote(check->all->account, request_ask_kind(request),
                                     &request->offer, holding, request->variant);
    }
    check->has_quote = true;
    return &check->quote;
}

static enum shortage shortage_of(struct check *check)
{
    const struct request *request = check->request;
    const struct account *account = check->all->account;
    uint64_t size = MAX_OF(request->offer.expected.size, check->object->size);
    if (check->has_funding)
        return check->funding.shortage;
    if (request->read) {
        check->funding = account_find_between(
            account, &request->offer, request->read->expected_bytes, request->read->most_bytes);
    } else {
        bool renews = request->kind & KINDS_PREDICTED && size == check->object->size;
        uint64_t bytes = renews ? holding_fetch_bytes(holding_of(check), check->object->size,
                                                      request->kind == KIND_REFRESH, now_s(check))
                                : size;
        check->funding = account_find(account, &request->offer, bytes, size);
    }
    check->has_funding = true;
    return check->funding.shortage;
}

static enum consent consent_of(struct check *check)
{
    const struct requests *all = check->all;
    if (all->consent && !check->has_consent && !(url_bans(check) & BAN_UNSTORABLE))
        check->consent =
            all->consent(all->consent_context, span_of(check->url), &check->advice_is_due);
    check->has_consent = true;
    return check->consent;
}

/* The tests, in the order of rules.def. */

#define TEST(name, broken)                                                                         \
    static inline bool name(struct check *check)                                                   \
    {                                                                                              \
        return broken;                                                                             \
    }

TEST(is_paused, check->all->paused)
TEST(is_dry_run, check->all->settings->fetch_dry_run)
TEST(awaits_new_snippet, check->all->misfit == MISFIT_ALL)

static bool may_break_a_rule(struct check *check)
{
    if (check->all->misfit != MISFIT_HTTPS)
        return awaits_new_snippet(check);
    url_bans(check);
    return span_starts_nocase(span_of(check->url), SPAN("https:"));
}

TEST(is_squid_down, check->all->model->now_ms < check->all->unreachable_until_ms)

/* Where only ICAP keeps a user's range from joining a prefetch, none may be sent without it. */
TEST(is_squid_busy, check->all->strain.holds_back ||
                        (check->all->cache->limits.hides_range_rule &&
                         strain_may_lack_icap(&check->all->strain, check->all->model->now_ms)))

static bool is_uplink_taken(struct check *check)
{
    const struct request *request = check->request;
    /* A fill that downloaders wait for takes the place of their own transfers, and is needed most
     * when those fill the link. So only the operator's limits bind it. */
    if (request->offer.front_bytes &&
        storage_serves_early(&check->all->cache->limits, check->object->size))
        return !uplink_is_permitted(check->all->uplink);
    return uplink_state(check->all->uplink) != STATE_ACTIVE &&
           !(request->read && request->read->now);
}

TEST(is_crowded, !limits_allow(check->all, check->request))
TEST(is_host_busy, !limits_allow_host(check->all, host_of(check), check->request->bursts))
TEST(is_stale, check->all->model->now_ms >= gate_stale_ms(check->all, check->request))
TEST(is_host_paused, hosts_paused(&check->all->hosts, host_of(check), check->all->model->now_ms))

TEST(is_forgotten, !check->object->key)
TEST(was_authorized, (check->bans & BAN_AUTHORIZED) != 0)
TEST(has_private_server, (check->bans & BAN_PRIVATE) != 0)
TEST(was_error, (check->bans & BAN_ERROR) != 0)
TEST(is_unknown, (check->bans & BAN_UNKNOWN) != 0)
TEST(is_unstorable, (check->bans & BAN_UNSTORABLE) != 0)
TEST(varies_otherwise, (check->bans & BAN_VARY) != 0)
TEST(has_unsafe_query, (check->bans & BAN_QUERY) != 0)

/* What is not guessed has been served whole before, which counts unless that was a broadcast. */
TEST(lacks_evidence, source_has(check->request->offer.source, TRAIT_GUESSES)
                         ? check->request->offer.evidence == EVIDENCE_NONE
                         : (check->object->flags &OBJECT_LIVE) != 0)

TEST(lacks_headers, holding_of(check) && !check->has_headers)
TEST(is_too_large, check->object->size > check->all->settings->fetch_max_object_size)

/* Without ICAP every range joins a transfer. A viewer who seeks would wait for it, and in memory so
 * would everybody for a reader who pauses. Packages and segments are read whole and at once. */
static bool would_hold_up(struct check *check)
{
    const struct requests *all = check->all;
    const struct offer *offer = &check->request->offer;
    uint64_t size = check->object->size;
    return size > (offer->source == SOURCE_FILL ? SMALL_MOST_BYTES : SEGMENT_MOST_BYTES) &&
           offer->source != SOURCE_PACKAGE && !offer->to_read &&
           (all->settings->squid_requests != WAY_ICAP ||
            strain_may_lack_icap(&all->strain, all->model->now_ms)) &&
           (!offer->front_bytes || size <= storage_paced_most_bytes(&all->cache->limits));
}

/* Fills are too few and too large to be measured by a sample, and their gain is counted exactly. */
/* Large files and packages are few, and one that is left out may be most of an upgrade. */
TEST(is_held_out,
     !check->request->offer.to_read && !check->request->offer.expected.size && check->object->key &&
         experiment_holds_out(&check->all->account->experiment, check->all->model, check->object))

static bool has_failed(struct check *check)
{
    const struct holding *holding = holding_of(check);
    return (holding->state == HOLDING_FAILED && now_s(check) < holding->until_s) ||
           declines_is_refused(&check->all->cache->declines, check->request->offer.object,
                               now_s(check));
}

TEST(is_requested, holding_of(check)->awaited && (now_s(check) - check->object->requested_s) <
                                                     (check->all->cache->sees_hits ? AWAITED_S : 1))

/* The market weighs the odds that a copy is there. The published methods go by a fixed time. */
static bool was_just_seen(struct check *check)
{
    const struct holding *holding = holding_of(check);
    return !account_is_priced(check->all->account) &&
           !holding_in_doubt(&check->all->cache->holdings, holding) &&
           holding_is_fresh(holding, check->request->variant, now_s(check)) &&
           (now_s(check) - holding->seen_s) * 1000LL < check->all->settings->fetch_recheck_after;
}

TEST(is_under_way, ledger_is_fetching(&check->all->ledger, check->request->subject))
TEST(is_duplicate, ledger_find(&check->all->ledger, check->request->kind, REQUEST_SENT,
                               check->request->subject) != NULL)
TEST(ignores_touches, check->all->cache->limits.ignores_uses)

static bool is_probably_absent(struct check *check)
{
    const struct holding *holding = holding_of(check);
    return holdings_odds(&check->all->cache->holdings, holding, check->object->size,
                         check->request->variant, now_s(check)) <= 0.5F;
}

TEST(is_unprofitable, quote_of(check) && check->quote.appraisal.profit <= 0 && !check->quote.exempt)
TEST(is_probably_held, is_unprofitable(check) && check->quote.appraisal.held > 0.5)
TEST(is_distrusted,
     account_is_priced(check->all->account) && !check->request->offer.to_read &&
         trust_in(&check->all->account->trust, check->request->offer.source) < TRUST_LEAST)

/* A sure one is too valuable to lose to the others' spending, though it does add to it. */
TEST(lacks_ask, gate_takes_ask(check) && check->all->account->budget.asks < 1 &&
                    !(check->quote.exempt && check->all->settings->budget_asks > 0))

TEST(is_malformed, url_bans(check) & BAN_UNSTORABLE)
TEST(has_private_address, url_bans(check) & BAN_PRIVATE)
TEST(is_excluded, url_bans(check) & BAN_EXCLUDED)

/* A source that guesses has just spelled the URL. The others take the one that a user sent last. */
TEST(has_old_signature,
     !source_has(check->request->offer.source, TRAIT_GUESSES) && !is_malformed(check) &&
         objects_is_alias(&check->all->model->objects, check->object) &&
         signatures_may_have_expired(&check->all->model->signatures, span_of(check->url),
                                     check->object->requested_s, now_s(check)))

/* An index is valid only with its signature and its lists, which Squid may hold for longer. */
TEST(is_repository_index, !is_malformed(check) && url_is_repository_metadata(span_of(check->url)))
TEST(is_kept_out, check->all->cache->storage && !is_malformed(check) &&
                      !storage_admits(check->all->cache->storage, span_of(check->url)))
TEST(is_queue_full, !limits_admit(check->all, check->request,
                                  quote_of(check) ? check->quote.odds : check->request->offer.odds))

/* To make room in it would turn a loan into a debt before its time. */
TEST(is_ledger_full, limits_landed_are_full(check->all) && !check->all->landed.first)

static bool is_not_kept(struct check *check)
{
    struct request *request = check->request;
    const struct squid_cache *cache = check->all->cache;
    const struct holding *holding = holding_of(check);
    host_of(check);
    request->replaces_variant = check->object->vary && cache->limits.workers > 1 &&
                                holding->seen_s && !holding->revalidated;
    check->keeping = declines_judge(
        &cache->declines, request_decline_subject(request, check->object->size), now_s(check));
    /* A refresh that is not kept would cost users the copy that they have. */
    return check->keeping == DECLINE_BARRED ||
           (check->keeping == DECLINE_DOUBTFUL && request->replaces_variant &&
            request->kind == KIND_REFRESH);
}

/* A saved model has no referrers. Its objects go without one until users show it again, since what
 * their replies must be like is known. */
static bool lacks_example(struct check *check)
{
    const struct model *model = check->all->model;
    uint32_t referrer = check->object->last.referrer;
    return check->request->offer.lacks_example ||
           (referrer > REFERRER_OTHER && model->settings->fetch_referrer && !is_malformed(check) &&
            !siblings_spell_referrer(&model->siblings, check->parts.origin, referrer).length);
}

TEST(has_had_wrong_reply, suspects_is_paused(&check->all->suspects, host_of(check),
                                             check->request->offer.source, now_s(check)))

/* One package that is half uploaded must not cost the rest of an upgrade. */
TEST(waits_for_mirror, request_is_patient(check->request) && has_had_wrong_reply(check))

/* A wrong reply to an offer of exact size shows in its head, before any user can be given it. The
 * operator's own prefetch, and one that lacks only a path in its Referer, are stopped only by what
 * is known. */
static enum anonymity anonymity_of(struct check *check)
{
    const struct suspects *suspects = &check->all->suspects;
    bool is_manual = check->request->kind & KINDS_MANUAL;
    if (check->request->offer.expected.size ||
        !(is_manual || suspects_needs_comparison(check->object)) || is_malformed(check))
        return ANONYMITY_SAME;
    enum anonymity anonymity = suspects_anonymity(suspects, suspects_group(suspects, &check->parts),
                                                  now_s(check), &check->sample);
    bool needs_proof = !is_manual && check->object->last.has_cookie;
    return !needs_proof && anonymity == ANONYMITY_UNKNOWN ? ANONYMITY_SAME : anonymity;
}

TEST(awaits_sample, check->all->model->now_ms < check->request->since_ms + SAMPLE_WAIT_MS &&
                        anonymity_of(check) == ANONYMITY_UNKNOWN)
TEST(may_need_cookies,
     anonymity_of(check) == ANONYMITY_UNKNOWN || anonymity_of(check) == ANONYMITY_DIFFERS)
TEST(awaits_comparison, check->sample.object)

TEST(is_over_cap, shortage_of(check) == SHORTAGE_CAP)
TEST(lacks_savings, shortage_of(check) == SHORTAGE_SAVINGS)
TEST(lacks_loan, shortage_of(check) == SHORTAGE_LOANS)
TEST(is_in_debt, shortage_of(check) == SHORTAGE_DEBT)
TEST(awaits_bytes, shortage_of(check) == SHORTAGE_PASSING)

TEST(awaits_advice, consent_of(check) == CONSENT_PENDING)
TEST(is_declined, consent_of(check) == CONSENT_REFUSED)
TEST(is_overloaded, consent_of(check) == CONSENT_OVERLOADED)

/* The gate. */

static void find_object(struct check *check)
{
    static const struct object none;
    const struct model *model = check->all->model;
    const struct object *object = objects_get(&model->objects, check->request->offer.object);
    check->object = object ? object : &none;
    check->bans = guard_source_bans(model, check->object, check->request->offer.source);
}

void gate_inspect(struct check *check)
{
    find_object(check);
    url_bans(check);
    holding_of(check);
}

enum verdict gate_apply(struct check *check, enum stage_of_rule stage, enum verdict after)
{
    static const struct rule {
        unsigned kinds;
        unsigned stages;
        bool (*is_broken)(struct check *check);
    } rules[VERDICT_COUNT] = {
#define SKIP(id, test, kinds, stages, counter) [VERDICT_##id] = {kinds, stages, test},
#define WAIT SKIP
#include "engine/request/rules.def"
    };
    const struct request *request = check->request;
    if (!check->object)
        find_object(check);
    for (enum verdict verdict = after + 1; verdict < VERDICT_COUNT; verdict++) {
        const struct rule *rule = &rules[verdict];
        if (rule->stages & stage && rule->kinds & request->kind && rule->is_broken(check))
            return verdict;
    }
    return VERDICT_PASS;
}

enum verdict gate_turn(struct requests *all, enum request_kind kind)
{
    struct request any = {.kind = kind, .bursts = all->queue.burst_count > 0};
    return gate_apply(&(struct check){.all = all, .request = &any}, AT_TURN, VERDICT_PASS);
}

/* The published methods send all that they predict. */
bool gate_takes_ask(const struct check *check)
{
    return check->request->kind & KINDS_RATIONED &&
           (check->request->kind != KIND_PREFETCH || account_is_priced(check->all->account));
}

int64_t gate_stale_ms(const struct requests *all, const struct request *request)
{
    return request->since_ms + 1 +
           MAX_OF(all->settings->fetch_max_wait, request_is_patient(request) ? PATIENCE_MS : 0);
}
