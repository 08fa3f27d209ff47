#include "daemon/record/outcomes.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "base/json_text.h"
#include "base/url.h"
#include "daemon/clock.h"

#include <stdlib.h>

enum {
    RECENT = 50,
    SITE_SETS = 128,
    SITE_WAYS = 8,
    SITES = SITE_SETS * SITE_WAYS,
    SITES_SHOWN = 10,
    HOST_MOST_BYTES = 255,
    REQUEST_BYTES = 10000, /* what a request weighs, so that sites of small objects rank too */
};

struct recent {
    char *url;              /* NULL if the place is empty */
    struct outcome outcome; /* but for its URL */
    int64_t time_ms;
};

struct site {
    char host[HOST_MOST_BYTES + 1]; /* empty if the place is */
    /* A newcomer takes the place of the lightest in its set, and inherits its weight, as in
     * Metwally's Space-Saving. So a busy site gets in and stays, whatever was there before. */
    uint64_t weight;
    uint64_t used;
    uint64_t used_bytes;
    uint64_t saved_ms;
    uint64_t wasted;
    uint64_t wasted_bytes;
};

struct outcomes {
    struct engine *first;
    struct recent recent[RECENT];
    size_t recent_count;
    struct site sites[SITES];
};

static struct site *obtain_site(struct outcomes *outcomes, struct span host)
{
    struct site *set = &outcomes->sites[hash_span(host, 0) % SITE_SETS * SITE_WAYS];
    struct site *lightest = set;
    for (struct site *site = set; site < set + SITE_WAYS; site++) {
        if (span_equal(host, span_of(site->host)))
            return site;
        if (site->weight < lightest->weight)
            lightest = site;
    }
    *lightest = (struct site){.weight = lightest->weight};
    span_copy_to(host, lightest->host, sizeof lightest->host);
    return lightest;
}

static void observe(void *context, const struct outcome *outcome)
{
    struct outcomes *outcomes = context;
    struct url url;
    if (!url_parse(outcome->url, &url) || url.host.length > HOST_MOST_BYTES)
        return;
    struct recent *recent = &outcomes->recent[outcomes->recent_count++ % RECENT];
    free(recent->url);
    *recent = (struct recent){span_copy(outcome->url), *outcome, clock_now_ms()};

    struct site *site = obtain_site(outcomes, url.host);
    site->weight += REQUEST_BYTES + outcome->bytes;
    site->saved_ms += outcome->saved_ms;
    *(outcome->served ? &site->used : &site->wasted) += 1;
    *(outcome->served ? &site->used_bytes : &site->wasted_bytes) += outcome->bytes;
}

struct outcomes *outcomes_new(struct engine *first)
{
    struct outcomes *outcomes = alloc_zeroed(1, sizeof *outcomes);
    outcomes->first = first;
    for (struct engine *engine = first; engine; engine = engine_next(engine))
        engine_observe_outcomes(engine, observe, outcomes);
    return outcomes;
}

void outcomes_free(struct outcomes *outcomes)
{
    for (struct engine *engine = outcomes->first; engine; engine = engine_next(engine))
        engine_observe_outcomes(engine, NULL, NULL);
    for (size_t i = 0; i < RECENT; i++)
        free(outcomes->recent[i].url);
    free(outcomes);
}

void outcomes_forget(struct outcomes *outcomes, struct span domain)
{
    for (struct recent *recent = outcomes->recent; recent < outcomes->recent + RECENT; recent++) {
        struct url url;
        if (url_parse(span_of(recent->url), &url) && url_host_within(url.host, domain)) {
            free(recent->url);
            recent->url = NULL;
        }
    }
    for (struct site *site = outcomes->sites; site < outcomes->sites + SITES; site++)
        if (url_host_within(span_of(site->host), domain))
            *site = (struct site){0};
}

static json_t *describe_recent(const struct recent *recent)
{
    static const char *const sources[] = {
#define SOURCE(ID, name, traits, code, what) name,
#include "config/sources.def"
#undef SOURCE
    };
    const struct outcome *outcome = &recent->outcome;
    return json_pack("{sosssssIsIsI}", "url", json_text(span_of(recent->url)), "source",
                     sources[outcome->source], "outcome",
                     strchr(counter_table[outcome->counter].path, '.') + 1, "bytes",
                     (json_int_t)outcome->bytes, "saved_ms", (json_int_t)outcome->saved_ms,
                     "seconds_ago", (json_int_t)((clock_now_ms() - recent->time_ms) / 1000));
}

/* Among sites that saved no measurable time, the one with more use is first. */
static uint64_t gain_of(const struct site *site)
{
    return site->saved_ms + site->used;
}

static uint64_t waste_of(const struct site *site)
{
    return site->wasted_bytes;
}

static json_t *describe_leaders(const struct outcomes *outcomes,
                                uint64_t (*score_of)(const struct site *site))
{
    bool shown[SITES] = {0};
    json_t *leaders = json_array();
    while (json_array_size(leaders) < SITES_SHOWN) {
        const struct site *best = NULL;
        for (size_t i = 0; i < SITES; i++)
            if (!shown[i] && score_of(&outcomes->sites[i]) > (best ? score_of(best) : 0))
                best = &outcomes->sites[i];
        if (!best)
            break;
        shown[best - outcomes->sites] = true;
        json_array_append_new(
            leaders,
            json_pack("{sosIsIsIsIsI}", "host", json_text(span_of(best->host)), "used",
                      (json_int_t)best->used, "used_bytes", (json_int_t)best->used_bytes,
                      "saved_ms", (json_int_t)best->saved_ms, "wasted", (json_int_t)best->wasted,
                      "wasted_bytes", (json_int_t)best->wasted_bytes));
    }
    return leaders;
}

json_t *outcomes_document(const struct outcomes *outcomes)
{
    json_t *latest = json_array();
    for (size_t back = 1; back <= MIN_OF(outcomes->recent_count, RECENT); back++) {
        const struct recent *recent = &outcomes->recent[(outcomes->recent_count - back) % RECENT];
        if (recent->url)
            json_array_append_new(latest, describe_recent(recent));
    }
    return json_pack("{sososo}", "gaining", describe_leaders(outcomes, gain_of), "wasting",
                     describe_leaders(outcomes, waste_of), "recent", latest);
}
