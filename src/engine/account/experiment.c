#include "engine/account/experiment.h"

#include "base/alloc.h"
#include "base/hash.h"

enum {
    /* Below these, the held-out share would be a handful of requests, and teach nothing. */
    LEAST_REPLIES = 3000,
    LEAST_USED = 200,
    LEAST_HELD_OUT = 100,
    LEAST_TREATED = 10,          /* in a stratum, for its mean to count */
    TURN_S = 6 * 3600,           /* long enough for what was prefetched before to be gone */
    FADE_EVERY_MS = 3600 * 1000, /* a small step of the half-life */
    LONGEST_WAIT_MS = 10000,     /* beyond it, a reply's time is its size's doing */
};

#define NONE SIZE_MAX
#define HALF_LIFE_MS (7 * 86400e3) /* so that every day of the week counts */
#define ERRORS_TO_BOUND 2.2        /* Student's t at 95%, for about a dozen groups that matter */
#define CROWDING 0.25              /* found by replay, where the truth is known */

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
    scale_sums(experiment->held_out, COUNT_OF(experiment->held_out), kept);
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

static void add_request(struct experiment_sums *sums, const double values[MEASURE_COUNT])
{
    sums->requests++;
    for (size_t i = 0; i < MEASURE_COUNT; i++)
        sums->values[i] += values[i];
}

void experiment_note_reply(struct experiment *experiment, const struct model *model,
                           const struct object *object, const struct reply_event *reply,
                           double at_edge, bool evicted)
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
        [MEASURE_AT_EDGE] = at_edge,
        [MEASURE_EVICTED] = evicted,
    };
    size_t stratum = stratum_of(model, object);
    struct experiment_sums *treated = &experiment->treated[stratum];
    if (!experiment_holds_out(experiment, model, object)) {
        add_request(treated, values);
        return;
    }
    if (treated->requests < LEAST_TREATED)
        return;
    size_t group = draw(model, object) % EXPERIMENT_GROUPS;
    add_request(&experiment->held_out[stratum * EXPERIMENT_GROUPS + group], values);
    for (size_t i = 0; i < MEASURE_COUNT; i++)
        values[i] = treated->values[i] / treated->requests - values[i];
    add_request(&experiment->lacks[group], values);
}

/* `except` is the index of one to leave out, if it is less than `count`. */
static struct experiment_sums total_of(const struct experiment_sums *sums, size_t count,
                                       size_t except)
{
    struct experiment_sums total = {0};
    for (size_t at = 0; at < count; at++) {
        if (at == except)
            continue;
        total.requests += sums[at].requests;
        for (size_t i = 0; i < MEASURE_COUNT; i++)
            total.values[i] += sums[at].values[i];
    }
    return total;
}

/* What the treated requests would have lacked if held out, for each reply. The few held-out objects
 * seldom have the same mix of gaps as the rest, so each stratum is weighed by its treated requests.
 * It also counts one request with the mean lack of all, in case that it has no other. */
static double lack_without(const struct experiment *experiment, enum measure measure, size_t group)
{
    struct experiment_sums all = total_of(experiment->lacks, EXPERIMENT_GROUPS, group);
    double usual = all.values[measure] / fmax(all.requests, 1);
    double sum = 0;
    for (size_t stratum = 0; stratum < EXPERIMENT_STRATA; stratum++) {
        const struct experiment_sums *treated = &experiment->treated[stratum];
        struct experiment_sums held_out =
            total_of(&experiment->held_out[stratum * EXPERIMENT_GROUPS], EXPERIMENT_GROUPS, group);
        sum += (held_out.requests * treated->values[measure] +
                treated->requests * (usual - held_out.values[measure])) /
               (held_out.requests + 1);
    }
    return sum / experiment->replies;
}

/* That lack, times `factor`. Its error is the jackknife's: how far it moves as each group is left
 * out. */
static struct interval estimate(const struct experiment *experiment, enum measure measure,
                                double factor)
{
    double mean = lack_without(experiment, measure, NONE);
    double squares = 0;
    for (size_t group = 0; group < EXPERIMENT_GROUPS; group++) {
        double without = lack_without(experiment, measure, group);
        squares += (without - mean) * (without - mean);
    }
    double bound = ERRORS_TO_BOUND * sqrt(squares) * fabs(factor);
    return (struct interval){mean * factor - bound, mean * factor, mean * factor + bound};
}

/* The held-out objects do worse than under Squid alone, since prefetches push them out sooner. The
 * market reckons that loss for the treated ones, which asks keep away from the edge. */
static double displaced_points(const struct experiment *experiment)
{
    double treated =
        total_of(experiment->treated, EXPERIMENT_STRATA, NONE).values[MEASURE_AT_EDGE] /
        experiment->replies;
    double held_out = treated - lack_without(experiment, MEASURE_AT_EDGE, NONE);
    return 100 * experiment->displaced_hits / experiment->replies *
           (treated > 0 ? fmax(held_out / treated, 1) : 1);
}

/* The market reckons only with waste, but prefetches that are used crowd the held-out objects too:
 * they gather uses, and their markers stay. That loss grows with the gain, and with the share of
 * the held-out requests that find their copy evicted. */
static double crowded_share(const struct experiment *experiment)
{
    struct experiment_sums held_out =
        total_of(experiment->held_out, COUNT_OF(experiment->held_out), NONE);
    return CROWDING * held_out.values[MEASURE_EVICTED] / fmax(held_out.requests, 1);
}

struct experiment_result experiment_result(const struct experiment *experiment)
{
    struct experiment_result result = {
        .running = experiment->running,
        .held_out_requests = total_of(experiment->lacks, EXPERIMENT_GROUPS, NONE).requests,
        .replies = experiment->replies,
    };
    result.enough = result.held_out_requests >= LEAST_HELD_OUT;
    if (!result.enough)
        return result;
    result.hit_points = estimate(experiment, MEASURE_HITS, 100);
    result.wait_saved_ms = estimate(experiment, MEASURE_WAIT_MS, -1);
    /* The reckoning may be off by as much again. */
    double displaced =
        fmax(displaced_points(experiment), crowded_share(experiment) * result.hit_points.mean);
    result.hit_points.mean -= displaced;
    result.hit_points.low -= 2 * displaced;
    return result;
}
