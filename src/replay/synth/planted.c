#include "replay/synth/planted.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum {
    LANES = 50, /* visits under way at once; they take turns */
    MOST_PLANTED = 200,
    MOST_OTHERS = 64,
    PAGE_BYTES = 10000,
    FETCH_MS = 100,
    START_S = 1000000000,
};

struct lane {
    uint32_t visit;
    uint32_t pages[MOST_PLANTED + MOST_OTHERS];
    size_t count;
    size_t sent;
};

struct synth {
    const struct workload *workload;
    uint64_t random;
    uint32_t page_count;
    uint32_t visit_count;
    uint32_t visits_begun;
    int64_t turn;
    struct lane lanes[LANES];
};

/* No workload may plant more than MOST_PLANTED pages. */
static const struct workload workloads[] = {
    {"ds1", 15, 20, 4, 0.01, 0.5, false, SPREAD_UNIFORM},
    {"ds2", 15, 20, 4, 0.01, 0.5, true, SPREAD_UNIFORM},
    {"ds3", 6, 100, 2, 0.01, 1, false, SPREAD_UNIFORM},
    {"ds4", 15, 20, 4, 0.01, 0.5, false, SPREAD_SMALL_SET},
    {"ds5", 15, 0, 0, 0, 1, false, SPREAD_SKEWED},
};

const struct workload *workload_find(struct span name)
{
    for (size_t i = 0; i < COUNT_OF(workloads); i++)
        if (span_equal_nocase(name, span_of(workloads[i].name)))
            return &workloads[i];
    return NULL;
}

static uint32_t draw_below(struct synth *synth, size_t limit)
{
    return (uint32_t)(random_share(&synth->random) * (double)limit);
}

static unsigned draw_poisson(struct synth *synth, double mean)
{
    unsigned count = 0;
    double product = exp(mean);
    while ((product *= random_share(&synth->random)) > 1)
        count++;
    return count;
}

static uint32_t draw_other_page(struct synth *synth)
{
    const struct workload *workload = synth->workload;
    uint32_t first = workload->rule_count * workload->rule_pages;
    uint32_t count =
        workload->spread == SPREAD_SMALL_SET ? SYNTH_SMALL_SET_PAGES : synth->page_count - first;
    if (workload->spread != SPREAD_SKEWED)
        return first + draw_below(synth, count);
    uint32_t rank = (uint32_t)pow(count + 1.0, random_share(&synth->random));
    return first + MIN_OF(rank, count) - 1;
}

static bool lane_holds(const struct lane *lane, uint32_t page)
{
    for (size_t i = 0; i < lane->count; i++)
        if (lane->pages[i] == page)
            return true;
    return false;
}

static void lane_insert(struct lane *lane, size_t index, uint32_t page)
{
    memmove(&lane->pages[index + 1], &lane->pages[index], (lane->count++ - index) * sizeof page);
    lane->pages[index] = page;
}

static void lane_plant_rule(struct synth *synth, struct lane *lane, unsigned rule)
{
    const struct workload *workload = synth->workload;
    bool whole = random_share(&synth->random) < workload->confidence;
    for (unsigned i = 0; i < workload->rule_pages - !whole; i++)
        lane_insert(lane, workload->shuffled ? draw_below(synth, lane->count + 1) : lane->count,
                    i * workload->rule_count + rule);
}

static void lane_begin_visit(struct synth *synth, struct lane *lane)
{
    const struct workload *workload = synth->workload;
    lane->visit = synth->visits_begun++;
    lane->count = lane->sent = 0;

    double left_share = workload->support / workload->confidence;
    for (unsigned rule = 0; rule < workload->rule_count; rule++)
        if (random_share(&synth->random) < left_share)
            lane_plant_rule(synth, lane, rule);

    double mean_planted =
        workload->rule_count * left_share * (workload->rule_pages - 1.0 + workload->confidence);
    unsigned others = 1 + draw_poisson(synth, workload->mean_requests - mean_planted - 1);
    for (size_t total = lane->count + MIN_OF(others, MOST_OTHERS); lane->count < total;) {
        uint32_t page = draw_other_page(synth);
        if (!lane_holds(lane, page))
            lane_insert(lane, draw_below(synth, lane->count + 1), page);
    }
}

struct synth *synth_new(const struct workload *workload, uint64_t seed, uint32_t visits,
                        uint32_t pages)
{
    struct synth *synth = alloc_zeroed(1, sizeof *synth);
    synth->workload = workload;
    synth->random = hash_mix(seed);
    synth->visit_count = visits;
    synth->page_count = pages;
    return synth;
}

void synth_free(struct synth *synth)
{
    free(synth);
}

bool synth_next(struct synth *synth, struct synth_request *request)
{
    for (int tries = 0; tries < LANES; tries++) {
        int64_t turn = synth->turn++;
        struct lane *lane = &synth->lanes[turn % LANES];
        if (lane->sent == lane->count && synth->visits_begun < synth->visit_count)
            lane_begin_visit(synth, lane);
        if (lane->sent < lane->count) {
            *request = (struct synth_request){
                .time_ms = (int64_t)START_S * 1000 + turn * (SYNTH_THINK_MS / LANES),
                .visit = lane->visit,
                .page = lane->pages[lane->sent++],
            };
            return true;
        }
    }
    return false;
}

/* All clients share one IPv6 network, and so one group. Squid stamps the end of a request. */
bool synth_print(const struct synth_request *request, FILE *out)
{
    int64_t end_ms = request->time_ms + FETCH_MS;
    return fprintf(out,
                   "%" PRId64 ".%03" PRId64 " %6d 2001:db8::1:%" PRIx32 ":%" PRIx32
                   " TCP_MISS/200 %d GET http://www.example.com/%" PRIu32
                   ".html - HIER_DIRECT/- text/html\n",
                   end_ms / 1000, end_ms % 1000, FETCH_MS, request->visit >> 16,
                   request->visit & 0xffff, PAGE_BYTES, request->page) > 0;
}
