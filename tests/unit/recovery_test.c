/* No pause, doubt, price or estimate outlasts a brief disturbance by more than RECOVERY_S. The
 * uplink's are in its own test. */
#include "town.h"

enum {
    LEARNING_S = 2400,
    RECOVERY_S = 900,
    MEASURED_S = 300,
    SEEDS = 3,
};

enum disturbance {
    ORIGINS_REFUSE,
    ORIGINS_FAIL,
    ORIGINS_LOSE_PAGES,
    SQUID_AWAY,
    SQUID_STORES_NOTHING,
    SQUID_RESTARTS,
    READERS_STRAY,
    PREFETCHES_SWELL,
    DISTURBANCES,
};

static void disturb(struct town *town, enum disturbance kind, int seconds)
{
    town->origin_status = kind == ORIGINS_REFUSE       ? 503
                          : kind == ORIGINS_FAIL       ? 500
                          : kind == ORIGINS_LOSE_PAGES ? 404
                                                       : 0;
    town->squid_away = kind == SQUID_AWAY;
    town->squid_stores_nothing = kind == SQUID_STORES_NOTHING;
    town->readers_stray = kind == READERS_STRAY;
    town->prefetch_bytes = kind == PREFETCHES_SWELL ? 3 * TOWN_PAGE_BYTES : 0;
    if (kind == SQUID_RESTARTS) {
        memset(town->expires_ms, 0, sizeof town->expires_ms);
        engine_note_restart(town->drive->engine);
    }
    town_run(town, seconds);
}

TEST(the_gain_returns_after_any_brief_disturbance)
{
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        struct town *town = town_new("", seed);
        town_run(town, LEARNING_S);
        double usual = town_run(town, MEASURED_S);
        assert_true(usual > 0.7);
        for (int turn = 0; turn < DISTURBANCES; turn++) {
            enum disturbance kind =
                (enum disturbance)((seed * 3 + (uint64_t)turn * 5) % DISTURBANCES);
            disturb(town, kind, 5 + (int)(random_next(&town->random) % 55));
            disturb(town, DISTURBANCES, RECOVERY_S);
            double after = town_run(town, MEASURED_S);
            if (after < 0.9 * usual)
                fail_msg("seed %d, disturbance %d: %.2f after %.2f", (int)seed, kind, after, usual);
        }
        town_free(town);
    }
}

TEST(a_steady_trickle_of_errors_pauses_no_host_for_long)
{
    struct town *town = town_new("", 1);
    town_run(town, LEARNING_S);
    double usual = town_run(town, MEASURED_S);
    town->one_error_in = 125; /* one in 25 seconds */
    town_run(town, RECOVERY_S);
    assert_near(town_run(town, RECOVERY_S), usual, 0.08);
    town_free(town);
}

TEST(the_experiment_finds_the_gain_at_a_small_cost)
{
    int missed = 0;
    for (uint64_t seed = 1; seed <= 2 * SEEDS; seed++) {
        struct town *alone = town_new("predict.method=none", seed);
        struct town *measured = town_new("", seed);
        struct town *whole = town_new("budget.hold_out=0", seed);
        struct town *towns[] = {alone, measured, whole};
        double rates[COUNT_OF(towns)];
        for (size_t i = 0; i < COUNT_OF(towns); i++) {
            /* On another day, other objects are held out. */
            towns[i]->drive->now_ms += (int64_t)seed * 86400 * 1000;
            town_run(towns[i], LEARNING_S);
            engine_allow_experiment(towns[i]->drive->engine);
            assert_false(engine_experiment(towns[i]->drive->engine).enough);
            rates[i] = 100 * town_run(towns[i], LEARNING_S);
        }
        struct experiment_result result = engine_experiment(measured->drive->engine);
        double gain = rates[1] - rates[0];
        assert_true(result.enough && gain > 30);
        missed += gain < result.hit_points.low || gain > result.hit_points.high;
        assert_true(result.hit_points.high - result.hit_points.low < gain / 2);
        assert_true(rates[2] - rates[1] <= (rates[2] - rates[0]) / 20);
        assert_false(engine_experiment(whole->drive->engine).running);
        for (size_t i = 0; i < COUNT_OF(towns); i++)
            town_free(towns[i]);
    }
    /* A 95% interval does miss now and then. */
    assert_true(missed <= 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_gain_returns_after_any_brief_disturbance),
        cmocka_unit_test(a_steady_trickle_of_errors_pauses_no_host_for_long),
        cmocka_unit_test(the_experiment_finds_the_gain_at_a_small_cost),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
