#include "replay/infer/inference.h"

#include "base/alloc.h"
#include "replay/replay.h"

#include <math.h>
#include <stdlib.h>

enum {
    SMALLEST_CACHE_BYTES = 32 << 10,
    BYTES_BESIDE_OBJECT = 8 << 10, /* at most: its last block, and a marker */
    REFINEMENTS = 5,
};

#define LARGEST_OBJECT_BYTES                                                                       \
    (UINT64_C(1) << 30) /* that Squid is thought to take, if none is known */

/* What was stated is kept unless more than this share of the judged requests are surprises, and
 * another cache leaves at most this part of them. */
#define NOTABLE_SHARE 0.01
#define MUCH_BETTER_RATIO 0.75

#define UNEXPLAINED_SHARE 0.02 /* of the surprises: with fewer, lifetimes account for them */

struct fit {
    struct scenario scenario;
    uint64_t surprises;
};

static uint64_t count_of(struct surprises surprises)
{
    return surprises.copies + surprises.misses;
}

static void try_size(struct census *census, struct fit *best, double bytes)
{
    struct scenario scenario = best->scenario;
    scenario.cache_bytes = (uint64_t)bytes;
    uint64_t surprises = count_of(census_follow(census, &scenario));
    if (surprises < best->surprises)
        *best = (struct fit){scenario, surprises};
}

/* By quarters from a cache that holds everything, and then by ever smaller steps. */
static struct fit fit_size(struct census *census, struct scenario scenario)
{
    struct fit best = {scenario, UINT64_MAX};
    double bytes = 2 * ((double)census->object_bytes +
                        (double)trace_summary(census->trace)->urls * BYTES_BESIDE_OBJECT);
    do
        try_size(census, &best, MIN_OF(bytes, 0x1p62));
    while ((bytes /= 4) >= SMALLEST_CACHE_BYTES && 64 * bytes > (double)best.scenario.cache_bytes);
    double factor = 2;
    for (int round = 0; round < REFINEMENTS; round++, factor = sqrt(factor)) {
        double middle = (double)best.scenario.cache_bytes;
        try_size(census, &best, middle * factor);
        try_size(census, &best, middle / factor);
    }
    return best;
}

static bool is_much_better(const struct fit *one, const struct fit *other)
{
    return (double)one->surprises < MUCH_BETTER_RATIO * (double)other->surprises;
}

/* Its surprises are 0 if it is good enough. */
static struct fit fit_under_policy(struct census *census, struct scenario stated)
{
    struct surprises surprises = census_follow(census, &stated);
    struct fit kept = {stated, count_of(surprises)};
    /* Squid logs an expired copy as a refresh. A log with none may be from a cache that does not.
     */
    bool expired = !(trace_summary(census->trace)->flags & TRACE_STALE) &&
                   (double)(surprises.copies + surprises.unexplained) <=
                       UNEXPLAINED_SHARE * (double)kept.surprises;
    if (expired || (double)kept.surprises <= NOTABLE_SHARE * (double)surprises.judged)
        return (struct fit){stated, 0};
    struct fit other = fit_size(census, stated);
    return is_much_better(&other, &kept) ? other : kept;
}

/* Markers change what the heap policies evict, so there the tags can show them even without
 * headers. */
static struct fit fit_markers(struct census *census, struct scenario stated)
{
    struct fit plain = fit_under_policy(census, stated);
    if (!plain.surprises || trace_summary(census->trace)->flags & TRACE_HAS_HEADERS ||
        policy_is_lru(stated.policy))
        return plain;
    stated.all_vary = true;
    struct fit marked = fit_under_policy(census, stated);
    return marked.surprises < plain.surprises ? marked : plain;
}

static struct scenario fit_cache(struct census *census, struct scenario stated)
{
    if (stated.policy)
        return fit_markers(census, stated).scenario;
    stated.policy = policy_find(SPAN("lru"));
    struct fit usual = fit_markers(census, stated);
    if (!usual.surprises)
        return usual.scenario;
    stated.policy = policy_find(SPAN("gdsf"));
    struct fit other = fit_markers(census, stated);
    return is_much_better(&other, &usual) ? other.scenario : usual.scenario;
}

static void make_readings(struct inference *inference, struct census *census,
                          const struct scenario *scenario)
{
    struct surprises surprises = census_follow(census, scenario);
    /* Twice the mean, since a URL's first repeats are the likeliest to be for a new variant. */
    double miss_odds = 2.0 * (double)surprises.misses / (double)MAX_OF(surprises.judged, 1);
    readings_make(census, MIN_OF(MAX_OF(miss_odds, 0.01), 0.5), inference->resources);
}

/* Whether Squid was seen to let an object above this size pass without storing it. */
static bool declines_above(const struct census *census, uint64_t bytes)
{
    for (uint32_t number = 0; number < trace_summary(census->trace)->urls; number++)
        if (census->urls[number].chances && census->urls[number].resource.bytes > bytes)
            return true;
    return false;
}

/* Where nothing shows what is stored, a lifetime that is given says that everything is. */
static void take_all_as_stored(struct inference *inference, uint32_t count)
{
    for (enum reading reading = 0; reading < READING_COUNT; reading++)
        for (uint32_t number = 0; number < count; number++)
            if (!inference->resources[reading][number].described)
                inference->resources[reading][number].unstorable = false;
}

static double excess_of(const struct run *run)
{
    return ((double)run->score.hits - (double)run->score.logged_hits) / (double)run->score.requests;
}

/* Without headers, variants show only as misses that nothing else explains. As many clients are
 * given variants of their own as it takes to have the log's hit rate. */
static bool fit_variants(struct scenario *scenario, uint64_t stated_bytes, struct error *error)
{
    static const double odd_shares[] = {0, 0.05, 0.1, 0.2, 0.3, 0.45, 0.67};
    struct run runs[COUNT_OF(odd_shares)];
    for (size_t i = 0; i < COUNT_OF(runs); i++) {
        struct scenario *tried = &runs[i].scenario;
        *tried = *scenario;
        tried->settings.predict_method = METHOD_none;
        tried->ask_log = NULL;
        tried->warm_up = 0;
        tried->odd_share = odd_shares[i];
        /* Variants take room, which has made the cache seem smaller. */
        if (i && stated_bytes / 2 < scenario->cache_bytes)
            tried->cache_bytes = MAX_OF(stated_bytes, scenario->cache_bytes);
    }
    if (!replay_runs(runs, 1, error))
        return false;
    if (excess_of(runs) < NOTABLE_SHARE)
        return true;
    if (!replay_runs(runs + 1, COUNT_OF(runs) - 1, error))
        return false;
    const struct run *best = runs;
    for (const struct run *run = runs; run < runs + COUNT_OF(runs); run++)
        best = fabs(excess_of(run)) < fabs(excess_of(best)) ? run : best;
    scenario->odd_share = best->scenario.odd_share;
    scenario->cache_bytes = best->scenario.cache_bytes;
    return true;
}

/* A full cache under a heap policy loses what varies at once, so that it never hits, as if it could
 * not be stored. Without headers the two look the same, but inkling gains on the first. The budget
 * then binds, and the daemon, which sees Referer, makes it go further than a simulation can. */
static void allow_for_lost_markers(struct inference *inference, const struct census *census)
{
    struct scenario *generous = &inference->scenarios[READING_GENEROUS];
    const struct trace_summary *log = trace_summary(census->trace);
    if (log->flags & TRACE_HAS_HEADERS || !census->stored_urls || policy_is_lru(generous->policy) ||
        generous->cache_bytes > census->object_bytes)
        return;
    generous->all_vary = true;
    generous->settings.budget_extra_traffic *= 2;
    for (uint32_t number = 0; number < log->urls; number++)
        if (!census->urls[number].stored)
            inference->resources[READING_GENEROUS][number].unstorable = false;
}

bool inference_make(struct inference *inference, const struct scenario *stated, struct error *error)
{
    const struct trace_summary *log = trace_summary(stated->trace);
    struct census census;
    census_init(&census, stated->trace, error);
    *inference = (struct inference){.stores_any = census.stored_urls > 0};
    for (enum reading reading = 0; reading < READING_COUNT; reading++)
        inference->resources[reading] = alloc_zeroed(log->urls, sizeof(struct resource));

    struct scenario known = *stated;
    known.most_object_bytes =
        MAX_OF(stated->most_object_bytes ? stated->most_object_bytes : STORAGE_USUAL_MOST_BYTES,
               census.largest_stored_bytes);
    /* What is stored is judged by what the cache would have kept, and that depends on what is
     * stored. The first round lets every URL take room: it overstates the size, but gets right how
     * long a copy stays. */
    struct scenario fitted = fit_cache(&census, known);
    make_readings(inference, &census, &fitted);
    known.resources = inference->resources[READING_LIKELY];
    fitted = fit_cache(&census, known);
    make_readings(inference, &census, &fitted);
    if (stated->ttl_ms > 0 && !(log->flags & TRACE_HAS_RESULT))
        take_all_as_stored(inference, log->urls);

    struct scenario varying = fitted;
    bool whole = !census.failed;
    if (whole && stated->ttl_ms <= 0 &&
        (log->flags & (TRACE_HAS_RESULT | TRACE_HAS_HEADERS)) == TRACE_HAS_RESULT)
        whole = fit_variants(&varying, stated->cache_bytes, error);

    inference->resized = varying.cache_bytes != stated->cache_bytes;
    for (enum reading reading = 0; reading < READING_COUNT; reading++) {
        inference->scenarios[reading] = reading == READING_CAUTIOUS ? fitted : varying;
        inference->scenarios[reading].resources = inference->resources[reading];
    }
    if (!stated->most_object_bytes && !declines_above(&census, known.most_object_bytes))
        inference->scenarios[READING_GENEROUS].most_object_bytes =
            MAX_OF(known.most_object_bytes, LARGEST_OBJECT_BYTES);
    allow_for_lost_markers(inference, &census);
    census_free(&census);
    return whole;
}

void inference_free(struct inference *inference)
{
    for (enum reading reading = 0; reading < READING_COUNT; reading++)
        free(inference->resources[reading]);
}
