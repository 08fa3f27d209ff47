#include "unit.h"

#include "replay/synth/planted.h"

enum {
    VISITS = 10000,
    PAGES = 4000,
    LONGEST = 64,
};

struct visit {
    uint32_t pages[LONGEST];
    int count;
    int64_t last_ms;
};

/* What a log turned out to hold. */
struct census {
    double mean_requests;
    double support; /* these four are over all rules */
    double confidence;
    double ordered_share;
    double adjacent_share; /* of whole rules, those with nothing between their pages */
    unsigned other_pages;
    unsigned requests[PAGES];
};

static int position_of(const struct visit *visit, uint32_t page)
{
    for (int i = 0; i < visit->count; i++)
        if (visit->pages[i] == page)
            return i;
    return -1;
}

static void count_rules(struct census *census, const struct visit *visits, unsigned rules,
                        unsigned rule_pages)
{
    double lefts = 0, wholes = 0, ordered = 0, adjacent = 0;
    for (const struct visit *visit = visits; visit < visits + VISITS; visit++) {
        for (unsigned rule = 0; rule < rules; rule++) {
            unsigned found = 0;
            bool rising = true;
            int last = -1;
            for (int at; found < rule_pages && (at = position_of(visit, found * rules + rule)) >= 0;
                 found++, last = at)
                rising &= at > last;
            lefts += found >= rule_pages - 1;
            if (found < rule_pages)
                continue;
            wholes++;
            ordered += rising;
            adjacent += rising && last - position_of(visit, rule) == (int)rule_pages - 1;
        }
    }
    census->support = wholes / rules / VISITS;
    census->confidence = wholes / lefts;
    census->ordered_share = ordered / wholes;
    census->adjacent_share = adjacent / wholes;
}

/* Also checks what must hold for every log. */
static struct census take_census(const char *name, unsigned rules, unsigned rule_pages)
{
    struct census census = {0};
    struct visit *visits = alloc_zeroed(VISITS, sizeof *visits);
    struct synth *synth = synth_new(workload_find(span_of(name)), 1, VISITS, PAGES);
    struct synth_request request;
    for (int64_t last_ms = 0; synth_next(synth, &request); last_ms = request.time_ms) {
        assert_true(request.time_ms > last_ms && request.visit < VISITS && request.page < PAGES);
        struct visit *visit = &visits[request.visit];
        assert_true(visit->count < LONGEST && position_of(visit, request.page) < 0);
        assert_true(!visit->count || request.time_ms - visit->last_ms == SYNTH_THINK_MS);
        visit->last_ms = request.time_ms;
        visit->pages[visit->count++] = request.page;
        census.mean_requests += 1.0 / VISITS;
        census.other_pages +=
            !census.requests[request.page]++ && request.page >= rules * rule_pages;
    }
    for (size_t i = 0; i < VISITS; i++)
        assert_true(visits[i].count > 0);
    if (rules)
        count_rules(&census, visits, rules, rule_pages);
    synth_free(synth);
    free(visits);
    return census;
}

static struct census census_of_long_rules(const char *name)
{
    struct census census = take_census(name, 20, 4);
    assert_near(census.mean_requests, 15, 0.2);
    assert_near(census.support, 0.01, 0.001);
    assert_near(census.confidence, 0.5, 0.03);
    return census;
}

TEST(ds1_has_rules_in_order_among_uniform_requests)
{
    struct census census = census_of_long_rules("ds1");
    assert_near(census.ordered_share, 1, 0);
    assert_true(census.adjacent_share < 0.1);
    assert_int_equal(census.other_pages, PAGES - 80);
}

TEST(ds2_has_rules_in_any_order)
{
    assert_near(census_of_long_rules("ds2").ordered_share, 1.0 / 24, 0.02);
}

TEST(ds3_has_certain_pairs)
{
    struct census census = take_census("ds3", 100, 2);
    assert_near(census.mean_requests, 6, 0.1);
    assert_near(census.support, 0.01, 0.001);
    assert_near(census.confidence, 1, 0);
    assert_near(census.ordered_share, 1, 0);
}

TEST(ds4_draws_the_rest_from_a_small_set)
{
    struct census census = census_of_long_rules("ds4");
    assert_near(census.ordered_share, 1, 0);
    assert_int_equal(census.other_pages, SYNTH_SMALL_SET_PAGES);
}

TEST(ds5_is_skewed)
{
    struct census census = take_census("ds5", 0, 0);
    assert_near(census.mean_requests, 15, 0.2);
    double top_requests = 0;
    for (size_t page = 0; page < PAGES / 100; page++)
        top_requests += census.requests[page];
    assert_true(top_requests > 0.35 * census.mean_requests * VISITS);
}

static uint64_t digest_of(uint64_t seed)
{
    struct synth *synth = synth_new(workload_find(SPAN("DS3")), seed, 100, SYNTH_FEWEST_PAGES);
    uint64_t digest = 0;
    for (struct synth_request request; synth_next(synth, &request);)
        digest = digest * 31 + request.page;
    synth_free(synth);
    return digest;
}

TEST(the_seed_decides_the_log)
{
    assert_int_equal(digest_of(7), digest_of(7));
    assert_int_not_equal(digest_of(7), digest_of(8));
}

TEST(a_line_is_in_the_native_format)
{
    char line[200];
    FILE *out = fmemopen(line, sizeof line, "w");
    assert_true(synth_print(&(struct synth_request){1000000000905, 0x2000a, 42}, out));
    fclose(out);
    assert_string_equal(line, "1000000001.005    100 2001:db8::1:2:a TCP_MISS/200 10000 GET "
                              "http://www.example.com/42.html - HIER_DIRECT/- text/html\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ds1_has_rules_in_order_among_uniform_requests),
        cmocka_unit_test(ds2_has_rules_in_any_order),
        cmocka_unit_test(ds3_has_certain_pairs),
        cmocka_unit_test(ds4_draws_the_rest_from_a_small_set),
        cmocka_unit_test(ds5_is_skewed),
        cmocka_unit_test(the_seed_decides_the_log),
        cmocka_unit_test(a_line_is_in_the_native_format),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
