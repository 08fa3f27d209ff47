#include "replay/advise/forecast.h"

#include "base/alloc.h"

#include <math.h>

/* For what a simulation leaves out: the daemon's own delays, and Squid's evicting by the second.
 * docs/measurements/forecasts.md has the errors seen. */
#define ERROR_BELOW 0.35 /* of the gain; all of those take from it */
#define ERROR_ABOVE 0.2
#define LEAST_ERROR 0.002

/* Where the budget binds, chance decides which prefetches it lets through. So the gain may lie
 * halfway to that of the next smaller or larger one. Without headers it may lie all the way up:
 * the daemon will have Referer and User-Agent to go by, and so waste less than the simulation. */
static void widen_by_budget(const struct advice *advice, double *low, double *high)
{
    const struct study *study = &advice->study;
    const struct run *likely = &study->readings[READING_LIKELY];
    double budget = likely->scenario.settings.budget_extra_traffic;
    const struct run *smaller = likely;
    const struct run *larger = likely;
    for (const struct run *run = study->budgets; run < study->budgets + STUDY_BUDGETS; run++) {
        if (run->scenario.settings.budget_extra_traffic < budget)
            smaller = run;
        else if (run->scenario.settings.budget_extra_traffic > budget && larger == likely)
            larger = run;
    }
    *low = fmin(*low, (run_gain(likely) + run_gain(smaller)) / 2);
    *high = fmax(*high, advice->log->flags & TRACE_HAS_HEADERS
                            ? (run_gain(likely) + run_gain(larger)) / 2
                            : run_gain(larger));
}

/* Of the users' requests that the trace leaves out. */
static double omitted_hits(const struct advice *advice)
{
    uint64_t hits = 0;
    for (enum omission reason = OMITTED_TUNNEL; reason < OMISSION_COUNT; reason++)
        hits += advice->log->omitted[reason].hits;
    return (double)hits;
}

double forecast_hit_rate(const struct advice *advice, const struct run *run)
{
    return score_hit_rate(&run->score) * advice->reach +
           share_of(omitted_hits(advice), advice->lines);
}

double forecast_gain(const struct advice *advice, const struct run *run)
{
    double gain = run ? run_gain(run) * advice->reach : 0;
    for (enum estimate_kind kind = 0; kind < ESTIMATE_COUNT; kind++)
        gain += share_of((double)advice->estimates.of[kind].gained.requests, advice->lines);
    return gain * forecast_treated_share(advice);
}

static struct forecast forecast_by_study(const struct advice *advice)
{
    const struct study *study = &advice->study;
    const struct score *now = &study->now.score;
    double gain = run_gain(&study->readings[READING_LIKELY]);
    double low = gain;
    double high = gain;
    for (const struct run *run = study->readings; run < study->readings + READING_COUNT; run++) {
        low = MIN_OF(low, run_gain(run));
        high = MAX_OF(high, run_gain(run));
    }
    widen_by_budget(advice, &low, &high);
    double misfit =
        advice->log->flags & TRACE_HAS_RESULT
            ? share_of((double)now->hits - (double)now->logged_hits, (double)now->requests)
            : 0;
    /* Misses that the simulation lacks may be there to gain, and those that it adds are not. */
    double gained_of_misses = share_of(MAX_OF(high, 0), 1 - score_hit_rate(now));
    double error = LEAST_ERROR + sqrt(share_of(fabs(gain), (double)now->requests));
    low -= ERROR_BELOW * fabs(low) + error + MAX_OF(-misfit, 0);
    high += ERROR_ABOVE * fabs(high) + error + MAX_OF(misfit, 0) * MAX_OF(gained_of_misses, 0.5);

    /* Cut queries that ever hit could gain as much as the rest, or as their own hits suggest. */
    const struct omitted *cut = &advice->log->omitted[OMITTED_DYNAMIC];
    double cut_hit_rate = share_of((double)cut->hits, (double)cut->lines);
    double hidden =
        cut->hits ? advice->hidden * MAX_OF(high, cut_hit_rate * (1 - cut_hit_rate)) : 0;
    double reach = advice->reach;
    const struct run *likely = &study->readings[READING_LIKELY];
    double byte_gain =
        share_of((double)likely->score.hit_bytes - (double)likely->baseline.hit_bytes,
                 (double)likely->score.bytes);
    return (struct forecast){.alone = forecast_hit_rate(advice, &study->now),
                             .gain = forecast_gain(advice, likely),
                             .low = low * reach,
                             .high = high * reach + hidden,
                             .byte_gain = byte_gain *
                                          share_of((double)advice->log->bytes, advice->bytes) *
                                          forecast_treated_share(advice),
                             .hidden = hidden,
                             .misfit = misfit};
}

struct forecast forecast_make(const struct advice *advice)
{
    struct forecast forecast =
        advice->has_study
            ? forecast_by_study(advice)
            : (struct forecast){.alone =
                                    share_of((double)advice->estimates.hits + omitted_hits(advice),
                                             advice->lines),
                                .gain = forecast_gain(advice, NULL)};
    for (enum estimate_kind kind = 0; kind < ESTIMATE_COUNT; kind++) {
        const struct estimate *estimate = &advice->estimates.of[kind];
        double gain = share_of((double)estimate->gained.requests, advice->lines);
        double byte_gain = share_of((double)estimate->gained.bytes, advice->bytes) *
                           forecast_treated_share(advice);
        forecast.low += estimate->is_storable ? (1 - ERROR_BELOW) * gain : 0;
        forecast.high += (1 + ERROR_ABOVE) * gain;
        forecast.byte_gain += byte_gain;
        forecast.doubtful_bytes += estimate->is_storable ? 0 : byte_gain;
    }
    forecast.high = MIN_OF(forecast.high, MAX_OF(1 - forecast.alone, forecast.gain));
    return forecast;
}

static double ratio_of(uint64_t part, uint64_t whole)
{
    return whole ? (double)part / (double)whole : 1;
}

json_t *forecast_json(const struct forecast *forecast, const struct advice *advice)
{
    const struct run *run = &advice->study.readings[READING_LIKELY];
    const struct score *score = &run->score;
    double budget = run->scenario.settings.budget_extra_traffic;
    return json_pack(
        "{sfsfsfsfsfsosfsfsfsf}", "hit_rate_alone", forecast->alone, "byte_gain",
        forecast->byte_gain, "gain_points", 100 * forecast->gain, "low_points", 100 * forecast->low,
        "high_points", 100 * forecast->high, "budget",
        isinf(budget) ? json_null() : json_real(budget), "reach", advice->reach, "traffic_ratio",
        ratio_of(score->upstream_bytes, run->baseline.upstream_bytes), "origin_request_ratio",
        ratio_of(score->upstream_objects, run->baseline.upstream_objects), "squid_request_ratio",
        ratio_of(score->requests + score->own_requests, score->requests));
}
