#include "drive.h"

#include "base/hash.h"
#include "engine/account/skew.h"

enum {
    HOUR_MS = 3600 * 1000,
    URLS = 500,
};

/* A reader's pace: what follows at once is too soon for a prefetch. */
static void browse(struct drive *drive, int network, int host, const char *first, const char *next)
{
    char client[32];
    snprintf(client, sizeof client, "198.51.%d.%d", network, host);
    drive_walk(drive, client, first);
    drive_wait(drive, 2000);
    drive_walk(drive, client, next);
    drive_wait(drive, HOUR_MS);
}

TEST(a_walk_is_learned_from_three_visitors)
{
    struct drive *drive = drive_new("predict.method=auto");
    for (int host = 1; host <= 3; host++)
        browse(drive, 100, host, "home", "news");
    drive_walk(drive, "198.51.100.9", "home");
    assert_string_equal(drive_fetch(drive), "news");
    drive_free(drive);
}

TEST(under_overload_it_learns_but_does_not_predict)
{
    struct drive *drive = drive_new("predict.method=auto");
    engine_set_lag(drive->engine, LAG_OVERLOAD);
    for (int host = 1; host <= 3; host++) {
        char client[32];
        snprintf(client, sizeof client, "198.51.100.%d", host);
        drive_wait(drive, HOUR_MS);
        drive_walk(drive, client, "home");
        drive_wait(drive, 2000);
        drive_walk(drive, client, "news");
    }
    drive_wait(drive, HOUR_MS);
    engine_set_lag(drive->engine, LAG_NONE);
    assert_int_equal(drive_count(drive, COUNT_EVENTS_UNPREDICTED), 6);
    assert_int_equal(drive_count(drive, COUNT_PREDICTED), 0);
    drive_walk(drive, "198.51.100.9", "home");
    assert_string_equal(drive_fetch(drive), "news");
    drive_free(drive);
}

TEST(two_groups_get_different_prefetches)
{
    struct drive *drive = drive_new("predict.method=auto");
    for (int host = 1; host <= 4; host++) {
        browse(drive, 100, host, "home", "physics");
        browse(drive, 101, host, "home", "law");
    }
    drive_walk(drive, "198.51.100.9", "home");
    assert_string_equal(drive_fetch(drive), "physics");
    drive_wait(drive, HOUR_MS);
    drive_walk(drive, "198.51.101.9", "home");
    assert_string_equal(drive_fetch(drive), "law");
    drive_free(drive);
}

/* The prediction always comes true, but Squid never serves the prefetched copy. */
TEST(a_source_that_does_not_pay_is_throttled)
{
    struct drive *drive = drive_new("predict.method=auto budget.extra_traffic=unlimited");
    drive->next.result = RESULT_MISS;
    for (int host = 1; host <= 200; host++) {
        char client[32];
        snprintf(client, sizeof client, "198.51.100.%d", host);
        drive_walk(drive, client, "home");
        drive_fetch(drive);
        drive_wait(drive, 2000);
        drive_walk(drive, client, "news");
        drive_wait(drive, HOUR_MS);
    }
    assert_in_range(drive_count(drive, COUNT_ASKED), 5, 50);
    assert_in_range(drive_count(drive, COUNT_SKIP_THROTTLED), 100, 200);
    drive_free(drive);
}

static double credit_after(int requests, bool zipf)
{
    struct skew skew = {0};
    double counts[URLS] = {0};
    for (int i = 0; i < requests; i++) {
        double chance = (double)(hash_mix((uint64_t)i + 1) % 1000000) / 1e6;
        size_t url = (size_t)(zipf ? pow(URLS, chance) : URLS * chance);
        skew_note_request(&skew, counts[url]++, i);
    }
    return skew_credit(&skew);
}

TEST(counts_are_believed_unless_chance_explains_them)
{
    assert_near(credit_after(0, false), 1, 1e-9);
    for (int requests = 1000; requests <= 100000; requests *= 10) {
        assert_near(credit_after(requests, true), 1, 0);
        assert_near(credit_after(requests, false), 0, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_walk_is_learned_from_three_visitors),
        cmocka_unit_test(under_overload_it_learns_but_does_not_predict),
        cmocka_unit_test(two_groups_get_different_prefetches),
        cmocka_unit_test(a_source_that_does_not_pay_is_throttled),
        cmocka_unit_test(counts_are_believed_unless_chance_explains_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
