#include "engine/uplink/congestion.h"

#include "base/alloc.h"

#include <math.h>

enum {
    CLOCK_GRAIN_MS = 5,     /* added to a burst's time, lest rounding make a rate of nothing */
    SILENCE_MS = 10 * 1000, /* after which evidence is void, and a host no longer active */
    BURST_LEAST_TRANSFERS = 4,
    STANDING_LEAST_MS = 250,
    STANDING_HOLD_MS = 1000,
    GROWING_HOLD_MS = 100,
    CHANCE_SAMPLES = 64,

    PROVEN_HALF_LIFE_MS = 10 * 60 * 1000,
    CALM_HALF_LIFE_MS = 10 * 1000,
    PROVEN_QUEUED_HALF_LIFE_MS = 2000, /* behind a queue, what comes in is all there is room for */
    LAG_HALF_LIFE_MS = 3000,
    JITTER_MOST_MS = 100, /* so that a busy processor cannot hide a long queue */

    CEILING_LEAST_RATE = 16000, /* 128 kbit/s */
    CEILING_KEPT_MS = 30 * 1000,
    CEILING_DOUBLES_MS = 15 * 1000,
    CEILING_LIFE_MS = 90 * 1000,
};

/* Origins are late by chance too, so lateness is weighed as in Page's cumulative sum test: each
 * transfer adds the logarithm of how much likelier its timing is behind a queue than without.
 * A false alarm then comes about once in e^weight transfers. One about a standing queue stops
 * prefetching, and must be rare. One about a burst only spreads the next ones out. */
#define LATE_BEHIND_QUEUE 0.95
#define CHANCE_LEAST 0.2
#define CHANCE_MOST 0.8
#define STANDING_WEIGHT 11.0
#define GROWING_WEIGHT 3.0
#define SURPLUS_WEIGHT 3.0 /* kept beyond that, so that two prompt transfers end an alarm */

#define NEAR_PROVEN 0.7
#define STILL_RISING 0.95
#define BURST_OVER_CALM 2.0
#define FULL_OVER_CALM 1.05

static double faded(double value, int64_t interval_ms, double half_life_ms)
{
    return value * exp2(-(double)interval_ms / half_life_ms);
}

void congestion_note_load(struct congestion *congestion, const struct load_event *load,
                          int64_t now_ms)
{
    int64_t interval_ms = load->interval_ms;
    double user_rate = 1000 * (double)load->user_bytes / (double)interval_ms;
    /* A reading that was held up makes the next one's interval look short. */
    congestion->read_rate = 1000 * ((double)load->user_bytes + (double)load->own_bytes) /
                            ((double)interval_ms + congestion->stall_ms);
    bool queued = congestion->standing.weight >= STANDING_WEIGHT &&
                  congestion->heard_ms - congestion->standing.since_ms >= interval_ms &&
                  congestion_is_queued(congestion, now_ms);
    congestion->proven_rate = fmax(
        congestion->read_rate, faded(congestion->proven_rate, interval_ms,
                                     queued ? PROVEN_QUEUED_HALF_LIFE_MS : PROVEN_HALF_LIFE_MS));

    /* A transfer waits for the processor at both of its ends. */
    double lag_ms = (double)load->lag_ms;
    double jitter_ms = fmin(2 * lag_ms, JITTER_MOST_MS);
    congestion->jitter_ms =
        jitter_ms + faded(congestion->jitter_ms - jitter_ms, interval_ms, LAG_HALF_LIFE_MS);
    congestion->stall_ms = fmax(lag_ms, faded(congestion->stall_ms, interval_ms, LAG_HALF_LIFE_MS));
    if (congestion->standing.weight < GROWING_WEIGHT)
        congestion->calm_rate =
            user_rate + faded(congestion->calm_rate - user_rate, interval_ms, CALM_HALF_LIFE_MS);
}

/* The latest transfers all crossed between the first one's beginning and now, so the link carries
 * at least their bytes in that time, whatever the origins did. None came while the first request
 * was on its way, which is taken to be half of the shortest usual time. Where that time is all
 * sending, this overrates the link by a seventh at most. */
static double note_burst(struct congestion *congestion, const struct crossing *crossing)
{
    size_t at = congestion->recent_count++ % CONGESTION_RECENT;
    congestion->recent[at].began_ms = crossing->began_ms;
    congestion->recent[at].bytes = crossing->bytes;
    congestion->recent[at].usual_ms = fmin(baselines_usual_ms(&congestion->baselines, crossing),
                                           (double)(crossing->ended_ms - crossing->began_ms));
    congestion->heard_ms = MAX_OF(congestion->heard_ms, crossing->ended_ms);

    double bytes = 0;
    double rate = 0;
    double usual_ms = INFINITY;
    int64_t began_ms = congestion->heard_ms;
    for (size_t back = 0; back < MIN_OF(congestion->recent_count, CONGESTION_RECENT); back++) {
        size_t i = (at + CONGESTION_RECENT - back) % CONGESTION_RECENT;
        bytes += (double)congestion->recent[i].bytes;
        began_ms = MIN_OF(began_ms, congestion->recent[i].began_ms);
        double taken_ms =
            (double)(congestion->heard_ms - began_ms + CLOCK_GRAIN_MS) + congestion->jitter_ms;
        usual_ms = fmin(usual_ms, congestion->recent[i].usual_ms);
        if (back + 1 >= BURST_LEAST_TRANSFERS)
            taken_ms -= usual_ms / 2;
        if (1000 * bytes > rate * taken_ms)
            rate = 1000 * bytes / taken_ms;
    }
    congestion->proven_rate = fmax(congestion->proven_rate, rate);
    return rate;
}

/* True if the host is neither of the two before it, so that one page's objects, or one slow
 * origin, count once. */
static bool note_witness(struct congestion *congestion, uint64_t host, int64_t now_ms)
{
    uint64_t *witnesses = congestion->witnesses;
    bool is_third = host != witnesses[0] && host != witnesses[1];
    if (is_third && witnesses[1])
        congestion->varied_ms = now_ms;
    if (host != witnesses[0]) {
        witnesses[1] = witnesses[0];
        witnesses[0] = host;
    }
    return is_third;
}

static double weigh(struct congestion *congestion, bool late)
{
    double chance = fmin(fmax(congestion->chance_late, CHANCE_LEAST), CHANCE_MOST);
    if (!congestion->was_late)
        congestion->chance_late = chance + (late - chance) / CHANCE_SAMPLES;
    congestion->was_late = late;
    return log(late ? LATE_BEHIND_QUEUE / chance : (1 - LATE_BEHIND_QUEUE) / (1 - chance));
}

static void add(struct evidence *evidence, double weight, const struct crossing *crossing)
{
    if (evidence->weight <= 0)
        *evidence = (struct evidence){.since_ms = crossing->ended_ms};
    evidence->weight = fmin(fmax(evidence->weight + weight, 0), STANDING_WEIGHT + SURPLUS_WEIGHT);
    evidence->hurt_user |= weight > 0 && !crossing->own;
}

static void yield(struct congestion *congestion, bool link_full, int64_t now_ms, int64_t hold_ms)
{
    congestion->queued_until_ms = MAX_OF(congestion->queued_until_ms, now_ms + hold_ms);
    if (link_full) {
        congestion->ceiling = congestion->proven_rate;
        congestion->ceiling_ms = now_ms;
    }
}

void congestion_note_crossing(struct congestion *congestion, const struct crossing *crossing,
                              int64_t now_ms)
{
    if (crossing->ended_ms - congestion->heard_ms > SILENCE_MS)
        congestion->standing.weight = congestion->growing.weight = 0;
    double burst_rate = note_burst(congestion, crossing);
    bool rising = burst_rate >= STILL_RISING * congestion->burst_rate;
    congestion->burst_rate = burst_rate;

    /* Delay while far less comes in than the link has carried is not of the making of Squid's
     * traffic, and says nothing of the capacity. */
    double rate = fmax(burst_rate, congestion->read_rate);
    bool link_full = rate >= fmax(NEAR_PROVEN * congestion->proven_rate, CEILING_LEAST_RATE);
    bool is_third = note_witness(congestion, crossing->host, now_ms);
    bool few_hosts = !congestion->varied_ms || now_ms - congestion->varied_ms > SILENCE_MS;
    enum timing timing =
        baselines_judge(&congestion->baselines, crossing, congestion->jitter_ms,
                        link_full && !few_hosts && congestion_is_queued(congestion, now_ms));
    if (timing == TIMING_UNKNOWN)
        return;
    bool late = timing == TIMING_LATE;
    double weight = weigh(congestion, late);

    /* With no other host to compare, only a rise in traffic tells a queue from a slow origin. */
    if (!late ||
        (few_hosts ? link_full && rate > FULL_OVER_CALM * congestion->calm_rate : is_third))
        add(&congestion->standing, weight, crossing);
    if (congestion->standing.weight < STANDING_WEIGHT - SURPLUS_WEIGHT)
        congestion->queued_until_ms = MIN_OF(congestion->queued_until_ms, now_ms + GROWING_HOLD_MS);
    else if (late && congestion->standing.weight >= STANDING_WEIGHT &&
             crossing->ended_ms - congestion->standing.since_ms >= STANDING_LEAST_MS)
        yield(congestion, link_full, now_ms, STANDING_HOLD_MS);

    /* Behind a queue the late ones come at the link's full rate. Stragglers trickle in. */
    if (late && rising)
        add(&congestion->growing, weight, crossing);
    else
        congestion->growing.weight = 0;
    if (congestion->growing.weight >= GROWING_WEIGHT && congestion->growing.hurt_user &&
        link_full && burst_rate >= BURST_OVER_CALM * congestion->calm_rate)
        yield(congestion, true, now_ms, GROWING_HOLD_MS);
}

/* Pacing keeps the evidence away, so an estimate is put to the test by raising it. */
double congestion_ceiling(const struct congestion *congestion, int64_t now_ms)
{
    int64_t age_ms = now_ms - congestion->ceiling_ms;
    if (congestion->ceiling <= 0 || age_ms >= CEILING_LIFE_MS)
        return 0;
    double growth = exp2((double)MAX_OF(age_ms - CEILING_KEPT_MS, 0) / CEILING_DOUBLES_MS);
    return fmax(congestion->ceiling * growth, congestion->proven_rate);
}
