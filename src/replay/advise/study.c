#include "replay/advise/study.h"

#include "base/alloc.h"
#include "base/containers/table.h"
#include "base/hash.h"
#include "base/url.h"

#include <stdlib.h>

static const char *const policy_names[STUDY_POLICIES] = {"lru", "gdsf", "lfuda"};
static const uint64_t size_factors[STUDY_SIZES] = {2, 4};
static const double budgets[STUDY_BUDGETS] = {0.02, 0.05, 0.1, 0.3};

#define WORTH_A_CHANGE 0.005 /* of hit rate */
#define ENOUGH_OF_THE_BEST 0.85

static bool study_cache(struct study *study, struct scenario alone, int32_t *hits[STUDY_POLICIES],
                        struct error *error)
{
    struct run runs[STUDY_POLICIES + STUDY_SIZES + 1];
    for (size_t i = 0; i < COUNT_OF(runs); i++)
        runs[i].scenario = alone;
    for (size_t i = 0; i < STUDY_POLICIES; i++) {
        runs[i].scenario.policy = policy_find(span_of(policy_names[i]));
        runs[i].scenario.hits_by_url = hits[i];
    }
    for (size_t i = 0; i < STUDY_SIZES; i++)
        if (alone.cache_bytes < CACHE_UNLIMITED / size_factors[i])
            runs[STUDY_POLICIES + i].scenario.cache_bytes *= size_factors[i];
    if (!replay_runs(runs, COUNT_OF(runs), error))
        return false;
    memcpy(study->policies, runs, sizeof study->policies);
    memcpy(study->sizes, runs + STUDY_POLICIES, sizeof study->sizes);
    study->now = runs[COUNT_OF(runs) - 1];

    double best = -1;
    for (const struct run *run = study->policies; run < study->policies + STUDY_POLICIES; run++) {
        double merit = score_hit_rate(&run->score) +
                       (run->scenario.policy == alone.policy ? WORTH_A_CHANGE : 0);
        if (merit > best) {
            best = merit;
            study->policy = run;
        }
    }
    return true;
}

static bool study_budgets(struct study *study, int32_t *hits[STUDY_BUDGETS], struct error *error)
{
    for (size_t i = 0; i < STUDY_BUDGETS; i++) {
        struct scenario *scenario = &study->budgets[i].scenario;
        *scenario = study->policy->scenario;
        scenario->settings.predict_method = METHOD_auto;
        scenario->settings.budget_extra_traffic = budgets[i];
        scenario->hits_by_url = hits[i];
    }
    if (!replay_runs(study->budgets, STUDY_BUDGETS, error))
        return false;
    double best = 0;
    for (size_t i = 0; i < STUDY_BUDGETS; i++)
        best = MAX_OF(best, run_gain(&study->budgets[i]));
    study->budget = study->budgets;
    while (best > 0 && run_gain(study->budget) < ENOUGH_OF_THE_BEST * best)
        study->budget++;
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

static void study_sites(struct study *study, const struct trace *trace)
{
    struct site {
        uint64_t key;
        struct site_gain gain;
    };
    struct table sites;
    table_init(&sites, sizeof(struct site));
    for (uint32_t number = 0;
         number < trace_summary(trace)->urls && sites.count < TABLE_MOST_RECORDS; number++) {
        int32_t gained = study->budget->scenario.hits_by_url[number] -
                         study->policy->scenario.hits_by_url[number];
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

bool study_run(struct study *study, const struct scenario *now, struct error *error)
{
    int32_t *hits[STUDY_POLICIES + STUDY_BUDGETS];
    for (size_t i = 0; i < COUNT_OF(hits); i++)
        hits[i] = alloc_zeroed(trace_summary(now->trace)->urls, sizeof(int32_t));
    *study = (struct study){0};
    struct scenario alone = *now;
    alone.settings.predict_method = METHOD_none;
    bool whole = study_cache(study, alone, hits, error) &&
                 study_budgets(study, hits + STUDY_POLICIES, error);
    if (whole)
        study_sites(study, now->trace);
    for (size_t i = 0; i < COUNT_OF(hits); i++)
        free(hits[i]);
    return whole;
}
