#include "engine/uplink/baselines.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <math.h>

enum {
    SMALL_BYTES = 4096, /* below which size hardly matters */
    LEAST_SAMPLES = 2,
    MARGIN_MS = 15,           /* that says nothing, however near the origin */
    YOUNG_MS = 30 * 1000,     /* until then a baseline is simply the quickest sample */
    STEP_MOST_MS = 10 * 1000, /* so that one sample after a long silence decides little */
    /* The time constants with which a baseline follows its samples. As it falls faster than it
     * rises, it settles near the quickest of them. */
    FALL_MS = 5 * 1000,
    RISE_MS = 2 * 60 * 1000,
    RISE_WHEN_FULL_MS = 20 * 60 * 1000,
    SHRINK_MS = 60 * 1000, /* at most by a factor of e in this time, so a freak lull passes */
};

#define MARGIN_SHARE 0.2

static struct baseline *find(struct baselines *baselines, const struct crossing *crossing)
{
    double size_class = floor(2 * log2((double)MAX_OF(crossing->bytes, SMALL_BYTES)));
    uint64_t key = hash_mix(crossing->host + (uint64_t)size_class);
    struct baseline *baseline = &baselines->slots[key % BASELINES];
    if (baseline->tag != key >> 48)
        *baseline = (struct baseline){.tag = (uint16_t)(key >> 48)};
    return baseline;
}

double baselines_usual_ms(struct baselines *baselines, const struct crossing *crossing)
{
    const struct baseline *baseline = find(baselines, crossing);
    return baseline->samples < LEAST_SAMPLES ? 0 : baseline->usual_ms;
}

static void learn(struct baseline *baseline, double taken_ms, uint32_t now_ms, bool link_full)
{
    double usual_ms = baseline->usual_ms;
    double step_ms = fmin(fmax((int32_t)(now_ms - baseline->seen_ms), 0), STEP_MOST_MS);
    if (!baseline->samples || (baseline->age_ms < YOUNG_MS && taken_ms < usual_ms))
        usual_ms = taken_ms;
    else if (taken_ms < usual_ms)
        usual_ms -= fmin((usual_ms - taken_ms) * fmin(step_ms / FALL_MS, 1),
                         usual_ms * step_ms / SHRINK_MS);
    else
        usual_ms += (taken_ms - usual_ms) * step_ms / (link_full ? RISE_WHEN_FULL_MS : RISE_MS);
    baseline->usual_ms = (float)usual_ms;
    baseline->seen_ms = now_ms;
    baseline->age_ms += baseline->samples ? (float)step_ms : 0;
    if (baseline->samples < LEAST_SAMPLES)
        baseline->samples++;
}

enum timing baselines_judge(struct baselines *baselines, const struct crossing *crossing,
                            double jitter_ms, bool link_full)
{
    struct baseline *baseline = find(baselines, crossing);
    double taken_ms = (double)MAX_OF(crossing->ended_ms - crossing->began_ms, 1);
    double latest_ms = (1 + MARGIN_SHARE) * baseline->usual_ms + MARGIN_MS + jitter_ms;
    enum timing timing = baseline->samples < LEAST_SAMPLES ? TIMING_UNKNOWN
                         : taken_ms > latest_ms            ? TIMING_LATE
                                                           : TIMING_PROMPT;
    learn(baseline, taken_ms, (uint32_t)crossing->ended_ms, link_full);
    return timing;
}
