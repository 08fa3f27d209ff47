#include "replay/infer/readings.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "base/url.h"

#include <math.h>

enum {
    LIFETIME_STEPS = 52, /* from none, by factors of the root of 2, to over a year */
    MOST_KINS = 1 << 17,
    LARGE_BYTES = 512 << 10, /* from here on, Squid's limits begin to matter */
    UNTOLD_LIFETIME_S = 24 * 3600,
};

#define WIDER_KIN_WEIGHT 2.0 /* in URLs of one's own kin */
#define DEVIATIONS 1.5       /* between the likely share of stored URLs and the others */
#define HARDLY_EVER 0.05     /* a share of stored kin that overrules even headers */

/* From the widest to the closest. */
enum circle {
    CIRCLE_ALL,
    CIRCLE_ENDING,
    CIRCLE_HOST,
    CIRCLE_COUNT,
};

struct kin {
    uint64_t key;
    float stored; /* URLs */
    float tried;
    uint32_t renewed;
    uint32_t replaced;
    uint32_t voters;
    uint32_t votes[LIFETIME_STEPS]; /* the URLs that each lifetime would fit */
};

struct steps {
    int first;
    int last;
};

static void find_keys(const struct census *census, uint32_t number, uint64_t keys[CIRCLE_COUNT])
{
    const struct resource *resource = &census->urls[number].resource;
    struct url url = {0};
    url_parse(trace_url(census->trace, number), &url);
    struct span query = url.path;
    struct span ending = span_cut(&query, '?');
    const char *dot = ending.length ? memrchr(ending.data, '.', ending.length) : NULL;
    ending = dot ? span_after(ending, (size_t)(dot - ending.data)) : (struct span){0};
    if (ending.length > 6 || span_has(ending, '/'))
        ending.length = 0;
    /* Where headers allow storing, the tags can only show that this Squid declines. */
    keys[CIRCLE_ALL] = hash_mix(1U + resource->described);
    keys[CIRCLE_ENDING] = hash_span(ending, keys[CIRCLE_ALL] + (query.length > 0) +
                                                (resource->bytes > LARGE_BYTES ? 2U : 0));
    keys[CIRCLE_HOST] = hash_span(url.host, keys[CIRCLE_ENDING]);
}

static double lifetime_at(int step)
{
    return step ? exp2((step - 1) / 2.0) : 0;
}

static int step_of(double lifetime_s)
{
    double step = lifetime_s < 1 ? 0 : 1 + 2 * log2(lifetime_s);
    return step < LIFETIME_STEPS - 1 ? (int)step : LIFETIME_STEPS - 1;
}

static double least_lifetime_s(const struct evidence *url)
{
    return url->fresh_s < 0 ? 0 : floorf(url->fresh_s) + 1;
}

static struct steps steps_between(double least_s, double most_s)
{
    return (struct steps){step_of(least_s), step_of(MAX_OF(least_s, most_s))};
}

static void count_in(struct kin *kin, const struct evidence *url, double miss_odds)
{
    kin->stored += url->stored ? 1.0F : 0.0F;
    kin->tried += url->stored ? 1 : (float)(1 - pow(miss_odds, url->chances));
    kin->renewed += url->renewed;
    kin->replaced += url->replaced && !url->renewed;
    if (!url->stored)
        return;
    kin->voters++;
    struct steps fitting = steps_between(least_lifetime_s(url), url->stale_s);
    for (int step = fitting.first; step <= fitting.last; step++)
        kin->votes[step]++;
}

static void count_kins(struct table *kins, const struct census *census, double miss_odds)
{
    for (uint32_t number = 0; number < trace_summary(census->trace)->urls; number++) {
        const struct evidence *url = &census->urls[number];
        uint64_t keys[CIRCLE_COUNT];
        if ((!url->stored && !url->chances) || url->resource.unstorable)
            continue;
        find_keys(census, number, keys);
        for (enum circle circle = 0; circle < CIRCLE_COUNT; circle++)
            if (kins->count < MOST_KINS || table_find(kins, keys[circle]))
                count_in(table_obtain(kins, keys[circle]), url, miss_odds);
    }
}

/* The odds that Squid stores a URL of which it has not been seen to have a copy. */
static double odds_of_storing(const struct evidence *url,
                              const struct kin *const kins[CIRCLE_COUNT], enum reading reading,
                              double miss_odds)
{
    double odds = url->resource.described ? 1 : 0.5;
    /* On one host alone, a run of misses is too weak to set against headers. */
    enum circle end = url->resource.described ? CIRCLE_HOST : CIRCLE_COUNT;
    for (enum circle circle = 0; circle < end; circle++)
        odds = (kins[circle]->stored + WIDER_KIN_WEIGHT * odds) /
               (kins[circle]->tried + WIDER_KIN_WEIGHT);
    if (url->resource.described)
        return odds >= HARDLY_EVER;
    double spread = DEVIATIONS * sqrt(odds * (1 - odds) / (kins[CIRCLE_HOST]->tried + 1));
    odds += reading == READING_CAUTIOUS ? -spread : reading == READING_GENEROUS ? spread : 0;
    odds = MIN_OF(MAX_OF(odds, 0), 1);
    double if_stored = odds * pow(miss_odds, url->chances);
    return if_stored > 0 ? if_stored / (if_stored + 1 - odds) : 0;
}

/* Of the lifetimes that fit the URL, one that fits most of its kin. INFINITY if it never expires.
 */
static double choose_lifetime_s(const struct evidence *url, const struct kin *kin,
                                enum reading reading)
{
    double least_s = least_lifetime_s(url);
    double most_s = MAX_OF(least_s, floorf(MIN_OF(url->stale_s, url->gone_s)));
    if (!kin->voters)
        return reading == READING_GENEROUS ? INFINITY : UNTOLD_LIFETIME_S;
    struct steps fitting = steps_between(least_s, most_s);
    struct steps best = {fitting.first, fitting.first};
    for (int step = fitting.first; step <= fitting.last; step++) {
        if (kin->votes[step] > kin->votes[best.first])
            best.first = step;
        if (kin->votes[step] == kin->votes[best.first])
            best.last = step;
    }
    double lifetime_s = reading == READING_CAUTIOUS       ? lifetime_at(best.first)
                        : best.last == LIFETIME_STEPS - 1 ? INFINITY
                        : reading == READING_GENEROUS
                            ? lifetime_at(best.last + 1)
                            : lifetime_at((best.first + best.last + 1) / 2);
    return MIN_OF(MAX_OF(lifetime_s, least_s), most_s);
}

static struct resource read_url(const struct evidence *url,
                                const struct kin *const kins[CIRCLE_COUNT], enum reading reading,
                                double miss_odds, double lot)
{
    struct resource resource = url->resource;
    const struct kin *closest = kins[CIRCLE_HOST]->voters     ? kins[CIRCLE_HOST]
                                : kins[CIRCLE_ENDING]->voters ? kins[CIRCLE_ENDING]
                                                              : kins[CIRCLE_ALL];
    if (url->renewed || url->replaced)
        resource.validates = url->renewed;
    else if (closest->renewed || closest->replaced)
        resource.validates = closest->renewed >= closest->replaced;

    /* As under ignore-private: Squid serves hits, but inkling would leave the URL alone. */
    resource.off_limits = resource.unstorable && url->fresh_s >= 0;
    if (resource.unstorable && !resource.off_limits)
        return resource;
    resource.unstorable = !url->stored && lot >= odds_of_storing(url, kins, reading, miss_odds);
    if (resource.described && !resource.off_limits) {
        /* The tags win over the headers, since a refresh_pattern may. */
        if (url->fresh_s > (float)resource.lifetime_s + 1)
            resource.lifetime_s = (uint32_t)least_lifetime_s(url);
        return resource;
    }
    double lifetime_s = choose_lifetime_s(url, closest, reading);
    resource.unstorable |= lifetime_s < 1;
    resource.lifetime_s = isinf(lifetime_s) || resource.unstorable ? 0 : (uint32_t)lifetime_s;
    return resource;
}

void readings_make(const struct census *census, double miss_odds,
                   struct resource *const resources[READING_COUNT])
{
    static const struct kin nobody;
    struct table table;
    table_init(&table, sizeof(struct kin));
    count_kins(&table, census, miss_odds);
    for (uint32_t number = 0; number < trace_summary(census->trace)->urls; number++) {
        uint64_t keys[CIRCLE_COUNT];
        const struct kin *kins[CIRCLE_COUNT];
        find_keys(census, number, keys);
        for (enum circle circle = 0; circle < CIRCLE_COUNT; circle++) {
            const struct kin *kin = table_get(&table, keys[circle]);
            kins[circle] = kin ? kin : &nobody;
        }
        uint64_t random = hash_span(trace_url(census->trace, number), REPLAY_SEED);
        double lot = random_share(&random);
        for (enum reading reading = 0; reading < READING_COUNT; reading++)
            resources[reading][number] =
                read_url(&census->urls[number], kins, reading, miss_odds, lot);
    }
    table_free(&table);
}
