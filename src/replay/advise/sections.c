/* The sections on the log as a whole, and on the simulation. Every hit rate in them is a share of
 * all requests, as the verdict's is. */
#include "replay/advise/sections.h"

#include "base/alloc.h"
#include "base/json_text.h"
#include "replay/advise/forecast.h"

#include <math.h>

#define HIT_RATE "Hit rate of all requests"

void sections_add_reach(struct advice *advice)
{
    const struct trace_summary *log = advice->log;
    const struct omitted *tunnels = &log->omitted[OMITTED_TUNNEL];
    const struct omitted *cut = &log->omitted[OMITTED_DYNAMIC];
    if (advice->lines == 0)
        return;
    json_t *bars = advice_add_section(
        advice, "reach", "What the log holds",
        json_sprintf("The log has %s and %s over %s. inkling can prefetch only GETs whose URLs "
                     "Squid sees.",
                     advice_count(advice->lines, "request").text,
                     units_words(UNIT_SIZE, advice->bytes).text,
                     units_words(UNIT_DURATION, (double)log->span_ms).text),
        "Share of all requests");
    const struct {
        const char *label;
        double lines;
        double bytes;
    } parts[] = {
        {"GETs with a whole URL", (double)log->requests, (double)log->bytes},
        {"CONNECT tunnels", (double)tunnels->lines, (double)tunnels->bytes},
        {"GETs logged without their query", (double)cut->lines, (double)cut->bytes},
        {"other methods, and denials",
         advice->lines - (double)(log->requests + tunnels->lines + cut->lines),
         advice->bytes - (double)(log->bytes + tunnels->bytes + cut->bytes)},
    };
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        if (parts[i].lines > 0)
            advice_add_bar(
                bars, json_string(parts[i].label), parts[i].lines / advice->lines,
                json_sprintf("%.1f%% of the bytes", 100 * share_of(parts[i].bytes, advice->bytes)));
}

/* By how much the simulated GETs would raise the log's upstream bytes, as a percentage. */
static double more_traffic(const struct advice *advice, const struct score *score,
                           const struct score *before)
{
    double others = (advice->bytes - (double)advice->log->bytes) *
                    share_of((double)before->bytes, (double)advice->log->bytes);
    return 100 * share_of((double)score->upstream_bytes - (double)before->upstream_bytes,
                          (double)before->upstream_bytes + others);
}

static json_t *describe_change(double gain, double traffic_percent)
{
    return json_sprintf("%+.1f points, %+.1f%% upstream bytes", 100 * gain, traffic_percent);
}

static void add_budget_bar(const struct advice *advice, json_t *bars, const struct run *run,
                           bool is_set)
{
    double gain = forecast_gain(advice, run);
    advice_add_bar(bars,
                   json_sprintf("with inkling, budget %s%s",
                                advice_budget(&run->scenario.settings).text,
                                is_set ? " (yours)" : ""),
                   forecast_hit_rate(advice, &advice->study.now) + gain,
                   describe_change(gain, more_traffic(advice, &run->score, &run->baseline)));
}

void sections_add_gain(struct advice *advice)
{
    const struct study *study = &advice->study;
    const struct run *set = &study->readings[READING_LIKELY];
    if (!advice->has_study)
        return;
    const struct estimate *estimates = advice->estimates.of;
    double own_requests =
        share_of((double)set->score.own_requests, (double)set->score.requests) * advice->reach +
        (double)(estimates[ESTIMATE_UPDATES].gained.requests +
                 estimates[ESTIMATE_SEGMENTS].gained.requests) /
            advice->lines;
    json_t *bars = advice_add_section(
        advice, "gain", "What inkling would add",
        json_sprintf("Prefetches that nobody uses waste upstream traffic, and the setting "
                     "budget.extra_traffic limits that waste. inkling also adds load. With your "
                     "settings, its own requests would raise the number that Squid handles by "
                     "%.1f%%, and the GETs that origins receive by %.1f%%.",
                     100 * own_requests,
                     100 * fmax(share_of((double)set->score.upstream_objects -
                                             (double)set->baseline.upstream_objects,
                                         (double)set->baseline.upstream_objects),
                                0)),
        HIT_RATE);
    advice_add_bar(bars, json_string("Squid alone"), forecast_hit_rate(advice, &study->now),
                   json_string(""));
    add_budget_bar(advice, bars, set, true);
    for (const struct run *run = study->budgets; run < study->budgets + STUDY_BUDGETS; run++)
        if (run->scenario.settings.budget_extra_traffic !=
                set->scenario.settings.budget_extra_traffic &&
            fabs(forecast_gain(advice, run) - forecast_gain(advice, set)) >= SHOWN_CHANGE)
            add_budget_bar(advice, bars, run, false);
}

void sections_add_sites(struct advice *advice)
{
    const struct study *study = &advice->study;
    const struct run *run = &study->readings[READING_LIKELY];
    if (!study->site_count || run_gain(run) * advice->reach < SHOWN_CHANGE)
        return;
    json_t *bars = advice_add_section(
        advice, "sites", "Which sites would gain",
        json_string("On these sites, inkling predicted users' next requests in the simulation."),
        "Share of the hits that those predictions add");
    for (const struct site_gain *site = study->sites; site < study->sites + study->site_count;
         site++)
        advice_add_bar(
            bars, json_text(span_first(site->host, 80)),
            MIN_OF(share_of((double)site->hits, (double)(run->score.hits - run->baseline.hits)), 1),
            json_string(""));
}

static json_t *name_cache(const struct run *run, const char *remark)
{
    return json_sprintf("%s with %s%s", advice_size(run->scenario.cache_bytes).text,
                        advice_policy_name(run->scenario.policy), remark);
}

static void add_cache_bar(const struct advice *advice, json_t *bars, const struct run *now,
                          const struct run *run, const char *remark)
{
    double gain = forecast_hit_rate(advice, run) - forecast_hit_rate(advice, now);
    if (fabs(gain) >= SHOWN_CHANGE)
        advice_add_bar(bars, name_cache(run, remark), forecast_hit_rate(advice, run),
                       describe_change(gain, more_traffic(advice, &run->score, &now->score)));
}

void sections_add_cache(struct advice *advice)
{
    const struct study *study = &advice->study;
    if (!advice->has_study)
        return;
    json_t *others = json_array();
    for (size_t i = 0; i < STUDY_POLICIES; i++) {
        const struct run *opposite = &study->opposites[i];
        add_cache_bar(advice, others, &study->now, &study->policies[i], "");
        if (opposite->scenario.policy != study->now.scenario.policy &&
            !policy_is_lru(opposite->scenario.policy) && study->now.scenario.odd_share <= 0 &&
            opposite->scenario.all_vary)
            add_cache_bar(advice, others, &study->now_opposite, opposite, ", if replies have Vary");
    }
    for (size_t i = 0; i < STUDY_SIZES; i++)
        add_cache_bar(advice, others, &study->now, &study->sizes[i], "");

    bool any = json_array_size(others) > 0;
    json_t *bars = advice_add_section(
        advice, "cache", "What Squid could gain without inkling",
        json_string(any ? "The same requests were simulated with a larger cache, and with each "
                          "other replacement policy. Those that change the hit rate are listed."
                        : "Neither a larger cache nor another replacement policy changes the hit "
                          "rate of this log."),
        HIT_RATE);
    if (any)
        advice_add_bar(bars,
                       name_cache(&study->now, study->resized ? " (fits the log)"
                                               : advice->proxy->size_source != SIZE_UNKNOWN
                                                   ? " (now)"
                                                   : " (assumed)"),
                       forecast_hit_rate(advice, &study->now), json_string(""));
    json_array_extend(bars, others);
    json_decref(others);
}
