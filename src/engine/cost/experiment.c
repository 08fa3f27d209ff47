#include "engine/cost/experiment.h"

#include "base/alloc.h"
#include "base/hash.h"

enum {
    /* Below these, the held-out share would be a handful of requests, and teach nothing. */
    LEAST_REPLIES = 3000,
    LEAST_USED = 200,
    LEAST_HELD_OUT = 100,
    LEAST_TREATED = 10, /* in a stratum, for its mean to count */
    TURN_S = 6 * 3600,
    FADE_EVERY_MS = 3600 * 1000,
    LONGEST_WAIT_MS = 10000, /* beyond it, a reply's time is its size's doing */
};

#define HALF_LIFE_MS (7 * 86400e3)
#define ERRORS_TO_BOUND 2.2 /* Student's t at 95%, for about a dozen groups that matter */

static void scale_sums(struct experiment_sums *sums, size_t count, double kept)
{
    for (; count--; sums++) {
        sums->requests *= kept;
        for (size_t i = 0; i < MEASURE_COUNT; i++)
            sums->values[i] *= kept;
    }
}

void experiment_tick(struct experiment *experiment, const struct settings *settings,
                     const struct counters *counters, int64_t now_ms)
{
    if (experiment->share != settings->budget_hold_out)
        *experiment =
            (struct experiment){.allowed = experiment->allowed, .share = settings->budget_hold_out};
    experiment->running = experiment->allowed && experiment->share > 0 &&
                          !settings->fetch_dry_run &&
                          counter_get(counters, COUNT_REPLIES) >= LEAST_REPLIES &&
                          counter_get(counters, COUNT_USED) >= LEAST_USED;
    if (!experiment->faded_ms)
        experiment->faded_ms = now_ms;
    if (now_ms - experiment->faded_ms < FADE_EVERY_MS)
        return;
    double kept = exp2((double)(experiment->faded_ms - now_ms) / HALF_LIFE_MS);
    experiment->faded_ms = now_ms;
    experiment->replies *= kept;
    experiment->displaced_hits *= kept;
    scale_sums(experiment->treated, EXPERIMENT_STRATA, kept);
    scale_sums(experiment->lacks, EXPERIMENT_GROUPS, kept);
}

/* Each object's turns begin at a time of its own, so the share changes little by little. */
static uint64_t draw(const struct model *model, const struct object *object)
{
    return hash_mix(object->key + (model_now_s(model) + object->key % TURN_S) / TURN_S);
}

bool experiment_holds_out(const struct experiment *experiment, const struct model *model,
                          const struct object *object)
{
    return experiment->running && (double)draw(model, object) < experiment->share * 0x1p64;
}

static size_t stratum_of(const struct model *model, const struct object *object)
{
    return model_popularity(model, object) < 1.5F
               ? 0
               : 1 + MIN_OF(object->gap * 2U / 3, EXPERIMENT_STRATA - 2U);
}

void experiment_note_reply(struct experiment *experiment, const struct model *model,
                           const struct object *object, const struct reply_event *reply)
{
    if (!experiment->running)
        return;
    experiment->replies++;
    if (!object || !(object->flags & OBJECT_STORABLE || reply->facts.storable))
        return;
    double values[MEASURE_COUNT] = {
        [MEASURE_HITS] = reply->result == RESULT_HIT,
        [MEASURE_WAIT_MS] =
            (double)MIN_OF(reply->time_ms - reply->request.time_ms, LONGEST_WAIT_MS),
    };
    struct experiment_sums *treated = &experiment->treated[stratum_of(model, object)];
    struct experiment_sums *sums = treated;
    if (experiment_holds_out(experiment, model, object)) {
        if (treated->requests < LEAST_TREATED)
            return;
        sums = &experiment->lacks[draw(model, object) % EXPERIMENT_GROUPS];
        for (size_t i = 0; i < MEASURE_COUNT; i++)
            values[i] = treated->values[i] / treated->requests - values[i];
    }
    sums->requests++;
    for (size_t i = 0; i < MEASURE_COUNT; i++)
        sums->values[i] += values[i];
}

static struct experiment_sums total_of(const struct experiment_sums *sums, size_t count)
{
    struct experiment_sums total = {0};
    for (; count--; sums++) {
        total.requests += sums->requests;
        for (size_t i = 0; i < MEASURE_COUNT; i++)
            total.values[i] += sums->values[i];
    }
    return total;
}

/* The mean lack of a held-out request, times `factor`. Its error is the jackknife's: how far the
 * mean moves as each group is left out. */
static struct interval estimate(const struct experiment *experiment, enum measure measure,
                                double factor)
{
    struct experiment_sums total = total_of(experiment->lacks, EXPERIMENT_GROUPS);
    double mean = total.values[measure] / total.requests;
    double squares = 0;
    for (size_t i = 0; i < EXPERIMENT_GROUPS; i++) {
        const struct experiment_sums *group = &experiment->lacks[i];
        double without = (total.values[measure] - group->values[measure]) /
                         fmax(total.requests - group->requests, 1);
        squares += (without - mean) * (without - mean);
    }
    double bound = ERRORS_TO_BOUND * sqrt(squares) * fabs(factor);
    return (struct interval){mean * factor - bound, mean * factor, mean * factor + bound};
}

struct experiment_result experiment_result(const struct experiment *experiment)
{
    struct experiment_result result = {
        .running = experiment->running,
        .held_out_requests = total_of(experiment->lacks, EXPERIMENT_GROUPS).requests,
        .replies = experiment->replies,
    };
    result.enough = result.held_out_requests >= LEAST_HELD_OUT;
    if (!result.enough)
        return result;
    double treated =
        total_of(experiment->treated, EXPERIMENT_STRATA).requests / experiment->replies;
    result.hit_points = estimate(experiment, MEASURE_HITS, 100 * treated);
    result.wait_saved_ms = estimate(experiment, MEASURE_WAIT_MS, -treated);
    /* The comparison cannot see what both shares lose. The reckoning may be off by as much again.
     */
    double displaced = 100 * experiment->displaced_hits / experiment->replies;
    result.hit_points.mean -= displaced;
    result.hit_points.low -= 2 * displaced;
    return result;
}
