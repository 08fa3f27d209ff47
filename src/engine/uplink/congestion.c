#include "engine/uplink/congestion.h"

#include "base/hash.h"

#include <math.h>

enum {
    BASELINE_LEAST_SAMPLES = 3,
    BASELINE_MOST_SAMPLES = 100,
    SLOW_FACTOR = 2,
    SLOW_MARGIN_MS = 30, /* jitter that says nothing, however near the origin */
    QUORUM_HOSTS = 3,
    POLL_MOST_MS = 10 * 1000,
    PLATEAU_POLLS = 3,
    CEILING_LEAST_RATE = 16000, /* 128 kbit/s */
    CEILING_LIFE_MS = 6 * 3600 * 1000,
    PEAK_HALF_LIFE_MS = 3600 * 1000,
};

#define PLATEAU_TOLERANCE 0.15
#define CEILING_OVER_CALM 1.1
/* Congestion must not soon become the usual, but an origin that has moved away must in the end. */
#define SLOW_STEP 1.003F

void congestion_note_miss(struct congestion *congestion, uint64_t host, uint64_t bytes,
                          int64_t duration_ms)
{
    uint64_t key = hash_mix(host + (uint64_t)__builtin_clzll(bytes | 0x1fff));
    struct baseline *baseline = &congestion->baselines[key % CONGESTION_BASELINES];
    float taken_ms = fmaxf((float)duration_ms, 1);
    if (!baseline->samples || baseline->tag != key >> 48)
        *baseline = (struct baseline){.tag = (uint16_t)(key >> 48), .usual_ms = taken_ms};

    /* A host has one vote, its latest, so that a single slow origin decides nothing. */
    if (baseline->samples >= BASELINE_LEAST_SAMPLES) {
        uint64_t voter = 1ULL << host % 64;
        congestion->voters |= voter;
        congestion->slow_voters &= ~voter;
        if (taken_ms > SLOW_FACTOR * baseline->usual_ms + SLOW_MARGIN_MS) {
            congestion->slow_voters |= voter;
            baseline->usual_ms *= SLOW_STEP;
            return;
        }
    }

    /* Steps of bounded size follow a low quantile, whatever the outliers. */
    if (baseline->samples < BASELINE_MOST_SAMPLES)
        baseline->samples++;
    float step = 1 / (float)baseline->samples;
    baseline->usual_ms = taken_ms > baseline->usual_ms
                             ? fminf(taken_ms, baseline->usual_ms * (1 + step))
                             : fmaxf(taken_ms, baseline->usual_ms / (1 + 8 * step));
}

/* A ceiling is a load that misses are slow at, poll after poll, that is above the load at which
 * they were quick, and that has not been clearly passed of late. */
static void seek_ceiling(struct congestion *congestion, double rate, int64_t now_ms)
{
    if (rate < CEILING_LEAST_RATE || rate < CEILING_OVER_CALM * congestion->calm_rate ||
        rate < (1 - 2 * PLATEAU_TOLERANCE) * congestion->peak_rate) {
        congestion->plateau_polls = 0;
        return;
    }
    if (!congestion->plateau_polls ||
        fabs(rate - congestion->plateau_rate) > PLATEAU_TOLERANCE * rate) {
        congestion->plateau_polls = 0;
        congestion->plateau_rate = rate;
    }
    congestion->plateau_polls++;
    congestion->plateau_rate += (rate - congestion->plateau_rate) / congestion->plateau_polls;
    if (congestion->plateau_polls >= PLATEAU_POLLS) {
        congestion->ceiling = congestion->plateau_rate;
        congestion->ceiling_seen_ms = now_ms;
    }
}

bool congestion_judge(struct congestion *congestion, double rate, int64_t interval_ms,
                      int64_t now_ms)
{
    congestion->peak_rate =
        fmax(rate, congestion->peak_rate * exp2(-(double)interval_ms / PEAK_HALF_LIFE_MS));
    if (now_ms - congestion->ceiling_seen_ms > CEILING_LIFE_MS ||
        rate > (1 + 2 * PLATEAU_TOLERANCE) * congestion->ceiling)
        congestion->ceiling = 0;

    int voters = __builtin_popcountll(congestion->voters);
    int slow_voters = __builtin_popcountll(congestion->slow_voters);
    if (voters < QUORUM_HOSTS && now_ms - congestion->poll_began_ms < POLL_MOST_MS)
        return false;
    congestion->voters = congestion->slow_voters = 0;
    congestion->poll_began_ms = now_ms;

    bool slow = slow_voters >= QUORUM_HOSTS && 3 * slow_voters >= 2 * voters;
    if (slow) {
        seek_ceiling(congestion, rate, now_ms);
    } else {
        congestion->plateau_polls = 0;
        congestion->calm_rate += (rate - congestion->calm_rate) / 4;
    }
    return slow;
}
