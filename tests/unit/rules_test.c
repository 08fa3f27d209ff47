#include "offers.h"

#include "base/hash.h"

#define RULES "predict.method=rules "

TEST(a_left_side_matches_in_any_order)
{
    struct drive *drive = drive_new(RULES "model.confidence=60%");
    /* a and b are each in 5 visits, and together in 2, which both hold c. */
    drive_visits(drive, "a; a; a; b; b; b; a b c; c b a");
    assert_string_equal(drive_offers(drive, "", "c"), "b=1.00 a=1.00");
    assert_string_equal(drive_offers(drive, "", "a"), "");
    assert_string_equal(drive_offers(drive, "b x", "a"), "c=1.00");
    drive_free(drive);
}

TEST(support_is_a_share_of_the_visits)
{
    struct drive *drive = drive_new(RULES "predict.rule_support=50%");
    drive_visits(drive, "a b; a b; a b; c d; c d");
    assert_string_equal(drive_offers(drive, "", "c"), "");
    assert_string_equal(drive_offers(drive, "", "a"), "b=1.00");
    drive_free(drive);
}

TEST(a_long_visit_is_cut)
{
    struct drive *drive = drive_new(RULES);
    for (int i = 0; i < 2; i++) {
        for (int pair = 0; pair < 16; pair++)
            drive_walk(drive, "192.0.2.1", "a b");
        drive_visits(drive, "c d");
    }
    assert_string_equal(drive_offers(drive, "", "a"), "b=1.00");
    assert_string_equal(drive_offers(drive, "", "c"), "d=1.00");
    drive_free(drive);
}

/* In the tests below, a page is a number. */
static void request_page(struct drive *drive, const char *client, unsigned page)
{
    char path[16];
    snprintf(path, sizeof path, "%u", page);
    drive_walk(drive, client, path);
}

static void end_visits(struct drive *drive)
{
    engine_tick(drive->engine, drive->now_ms += drive->settings.model_visit_timeout);
}

static void keep_best_odds(void *context, struct span url, float odds)
{
    uint64_t page = 0;
    assert_true(span_to_number(span_after(url, strlen(SITE)), &page));
    float *best = context;
    best[page] = fmaxf(best[page], odds);
}

enum {
    FEW_PAGES = 8,
    FEW_VISITS = 60,
};

static unsigned support_of(const unsigned visits[FEW_VISITS], unsigned set)
{
    unsigned support = 0;
    for (size_t i = 0; i < FEW_VISITS; i++)
        support += (visits[i] & set) == set;
    return support;
}

/* The best rule for `page` at support 3 and confidence 50%, by trying every left side. */
static double odds_by_definition(const unsigned visits[FEW_VISITS], unsigned seen, unsigned page)
{
    double best = 0;
    for (unsigned left = seen; left; left = (left - 1) & seen) {
        unsigned support = support_of(visits, left | 1U << page);
        if (__builtin_popcount(left) <= 3 && support >= 3 &&
            2 * support >= support_of(visits, left))
            best = fmax(best, (double)support / support_of(visits, left));
    }
    return best;
}

static void compare_with_definition(uint64_t random)
{
    struct drive *drive = drive_new(RULES "model.support=3 model.confidence=50%");
    unsigned visits[FEW_VISITS] = {0};
    for (size_t i = 0; i < FEW_VISITS; i++) {
        for (int step = 0; step < 5; step++) {
            unsigned page = (unsigned)(random_next(&random) % FEW_PAGES);
            /* Page 0 always brings page 1, so that some rules are certain. */
            for (unsigned each = page; each <= MAX_OF(page, 1); each++) {
                visits[i] |= 1U << each;
                request_page(drive, "192.0.2.1", each);
            }
        }
        end_visits(drive);
    }
    drive_wait(drive, 0);

    for (unsigned seen = 1; seen < 1U << FEW_PAGES; seen++) {
        float best[FEW_PAGES] = {0};
        engine_observe(drive->engine, keep_best_odds, best);
        for (unsigned i = 0; i < FEW_PAGES; i++)
            if (seen >> (i + seen) % FEW_PAGES & 1)
                request_page(drive, "192.0.2.1", (i + seen) % FEW_PAGES);
        engine_observe(drive->engine, NULL, NULL);
        end_visits(drive);
        for (unsigned page = 0; page < FEW_PAGES; page++)
            if (!(seen >> page & 1))
                assert_near(best[page], odds_by_definition(visits, seen, page), 1e-6);
    }
    drive_free(drive);
}

TEST(mining_agrees_with_trying_every_left_side)
{
    for (uint64_t seed = 1; seed <= 10; seed++)
        compare_with_definition(seed);
}

enum {
    PAGES = 4000,
    VISITS = 20000,
    PLANTED = 20,
};

/* Rule r leads from pages 4r to 4r + 2 to page 4r + 3, at support 1% and confidence 50%. */
TEST(planted_rules_are_found_among_noise)
{
    struct drive *drive = drive_new(RULES "model.visit_timeout=1s");
    uint64_t random = 1;
    for (unsigned visit = 0; visit < VISITS; visit++) {
        unsigned rule = visit % 100 / 2;
        for (unsigned i = 0; rule < PLANTED && i < 3 + visit % 2; i++)
            request_page(drive, "192.0.2.1", 4 * rule + (i + visit / 100) % (3 + visit % 2));
        for (int i = 0; i < 4; i++)
            request_page(drive, "192.0.2.1", (unsigned)(random_next(&random) % PAGES));
        end_visits(drive);
    }
    drive_wait(drive, 0);

    for (unsigned rule = 0; rule < PLANTED; rule++) {
        float best[PAGES] = {0};
        engine_observe(drive->engine, keep_best_odds, best);
        for (unsigned i = 0; i < 3; i++)
            request_page(drive, "192.0.2.1", 4 * rule + i);
        engine_observe(drive->engine, NULL, NULL);
        end_visits(drive);
        for (unsigned page = 0; page < PAGES; page++)
            if (page == 4 * rule + 3)
                assert_near(best[page], 0.5, 0.02);
            else if (page / 4 != rule)
                assert_near(best[page], 0, 0);
    }
    drive_free(drive);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_left_side_matches_in_any_order),
        cmocka_unit_test(support_is_a_share_of_the_visits),
        cmocka_unit_test(a_long_visit_is_cut),
        cmocka_unit_test(mining_agrees_with_trying_every_left_side),
        cmocka_unit_test(planted_rules_are_found_among_noise),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
