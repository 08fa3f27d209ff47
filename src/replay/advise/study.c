#include "replay/advise/study.h"

#include "base/alloc.h"
#include "base/containers/table.h"
#include "base/hash.h"
#include "base/url.h"

#include <math.h>
#include <stdlib.h>

static const char *const policy_names[STUDY_POLICIES] = {"lru", "gdsf", "lfuda"};
static const uint64_t size_factors[STUDY_SIZES] = {2, 4};
static const double budgets[STUDY_BUDGETS] = {0.02, 0.05, 0.1, 0.3};

static bool study_cache(struct study *study, struct scenario alone, int32_t *hits,
                        struct error *error)
{
    /* Headers show which objects vary. Without them, either none or all may. */
    struct scenario opposite = alone;
    opposite.all_vary = !alone.all_vary && !(trace_summary(alone.trace)->flags & TRACE_HAS_HEADERS);
    struct run runs[2 + 2 * STUDY_POLICIES + STUDY_SIZES] = {{.scenario = alone},
                                                             {.scenario = opposite}};
    struct run *policies = runs + 2;
    struct run *opposites = policies + STUDY_POLICIES;
    struct run *sizes = opposites + STUDY_POLICIES;
    runs[0].scenario.hits_by_url = hits;
    for (size_t i = 0; i < STUDY_POLICIES; i++) {
        policies[i].scenario = alone;
        opposites[i].scenario = opposite;
        policies[i].scenario.policy = opposites[i].scenario.policy =
            policy_find(span_of(policy_names[i]));
    }
    for (size_t i = 0; i < STUDY_SIZES; i++) {
        sizes[i].scenario = alone;
        if (alone.cache_bytes < CACHE_UNLIMITED / size_factors[i])
            sizes[i].scenario.cache_bytes *= size_factors[i];
    }
    if (!replay_runs(runs, COUNT_OF(runs), error))
        return false;
    study->now = runs[0];
    study->now_opposite = runs[1];
    memcpy(study->policies, policies, sizeof study->policies);
    memcpy(study->opposites, opposites, sizeof study->opposites);
    memcpy(study->sizes, sizes, sizeof study->sizes);
    return true;
}

static bool reads_alike(const struct scenario *one, const struct scenario *other)
{
    if (one->odd_share != other->odd_share || one->all_vary != other->all_vary)
        return false;
    for (uint32_t number = 0; number < trace_summary(one->trace)->urls; number++) {
        const struct resource *a = &one->resources[number];
        const struct resource *b = &other->resources[number];
        if (a->unstorable != b->unstorable || a->lifetime_s != b->lifetime_s ||
            (a->bytes > one->most_object_bytes) != (b->bytes > other->most_object_bytes))
            return false;
    }
    return true;
}

static bool study_budgets(struct study *study, const struct scenario *likely, int32_t *hits,
                          struct error *error)
{
    struct run runs[1 + STUDY_BUDGETS] = {{.scenario = *likely}};
    size_t places[STUDY_BUDGETS] = {0};
    size_t count = 1;
    for (size_t i = 0; i < STUDY_BUDGETS; i++) {
        if (fabs(budgets[i] - likely->settings.budget_extra_traffic) < 1e-9)
            continue;
        runs[places[i] = count].scenario = *likely;
        runs[count++].scenario.settings.budget_extra_traffic = budgets[i];
    }
    runs[0].scenario.hits_by_url = hits;
    if (!replay_runs(runs, count, error))
        return false;
    for (size_t i = 0; i < STUDY_BUDGETS; i++)
        study->budgets[i] = runs[places[i]];
    study->readings[READING_LIKELY] = runs[0];
    return true;
}

/* Runs with the engine are slow, so a reading that is no different is not played again. */
static bool study_readings(struct study *study, const struct inference *inference,
                           struct error *error)
{
    const struct run *likely = &study->readings[READING_LIKELY];
    struct run runs[READING_COUNT] = {*likely};
    size_t places[READING_COUNT] = {0};
    size_t count = 1;
    for (enum reading reading = READING_LIKELY + 1; reading < READING_COUNT; reading++) {
        if (reads_alike(&likely->scenario, &inference->scenarios[reading]))
            continue;
        runs[places[reading] = count++].scenario = inference->scenarios[reading];
    }
    if (count > 1 && !replay_runs(runs + 1, count - 1, error))
        return false;
    for (enum reading reading = 0; reading < READING_COUNT; reading++)
        study->readings[reading] = runs[places[reading]];
    return true;
}

static void rank_site(struct study *study, struct site_gain gain)
{
    size_t at = study->site_count;
    for (; at && study->sites[at - 1].hits < gain.hits; at--)
        if (at < STUDY_SITES)
            study->sites[at] = study->sites[at - 1];
    if (at < STUDY_SITES)
        study->sites[at] = gain;
    study->site_count = MIN_OF(study->site_count + 1, STUDY_SITES);
}

static void study_sites(struct study *study, const struct trace *trace, const int32_t *alone,
                        const int32_t *helped)
{
    struct site {
        uint64_t key;
        struct site_gain gain;
    };
    struct table sites;
    table_init(&sites, sizeof(struct site));
    for (uint32_t number = 0;
         number < trace_summary(trace)->urls && sites.count < TABLE_MOST_RECORDS; number++) {
        int32_t gained = helped[number] - alone[number];
        struct url url;
        if (!gained || !url_parse(trace_url(trace, number), &url))
            continue;
        struct site *site = table_obtain(&sites, hash_span(url.host, REPLAY_SEED));
        site->gain = (struct site_gain){url.host, site->gain.hits + gained};
    }
    for (uint32_t slot = 1; slot < sites.end; slot++) {
        const struct site *site = table_at(&sites, slot);
        if (site->gain.hits > 0)
            rank_site(study, site->gain);
    }
    table_free(&sites);
}

static void leave_out(struct inference *inference, const struct trace *trace, const bool *claimed)
{
    for (enum reading reading = 0; reading < READING_COUNT; reading++)
        for (uint32_t url = 0; url < trace_summary(trace)->urls; url++)
            inference->resources[reading][url].off_limits |= claimed[url];
}

bool study_run(struct study *study, const struct scenario *stated, const bool *claimed,
               struct error *error)
{
    int32_t *hits[2]; /* alone, and then with inkling */
    for (size_t i = 0; i < COUNT_OF(hits); i++)
        hits[i] = alloc_zeroed(trace_summary(stated->trace)->urls, sizeof(int32_t));
    struct inference inference;
    bool whole = inference_make(&inference, stated, error);
    if (whole)
        leave_out(&inference, stated->trace, claimed);
    *study = (struct study){.stores_any = inference.stores_any, .resized = inference.resized};
    struct scenario alone = inference.scenarios[READING_LIKELY];
    alone.settings.predict_method = METHOD_none;
    whole = whole && study_cache(study, alone, hits[0], error) &&
            study_budgets(study, &inference.scenarios[READING_LIKELY], hits[1], error) &&
            study_readings(study, &inference, error);
    if (whole)
        study_sites(study, stated->trace, hits[0], hits[1]);
    inference_free(&inference);
    for (size_t i = 0; i < COUNT_OF(hits); i++)
        free(hits[i]);
    return whole;
}
