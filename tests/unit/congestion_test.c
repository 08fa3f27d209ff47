/* How the uplink yields to a queue, and that it always comes back. */
#include "shared_link.h"

enum {
    SEEDS = 4,
    TICK_MS = 10,
    RECOVERY_MS = 100 * 1000,
};

static const struct link_case campus = {
    .rate = 1.2e6, .mean_bytes = 41e3, .hosts = 8, .delay_ms = 80};

/* Returns the mean wait as a share of that without prefetching, over the seeds. */
static double check_tail(struct link_case setting, double load)
{
    double mean_share = 0;
    setting.load = load;
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        struct link_result alone = link_run(setting, seed, false);
        struct link_result ours = link_run(setting, seed, true);
        if (ours.tail_ms > 1.1 * alone.tail_ms)
            fail_msg("seed %d at load %g: the 95th percentile is %g ms, against %g", (int)seed,
                     load, ours.tail_ms, alone.tail_ms);
        mean_share += ours.mean_ms / alone.mean_ms / SEEDS;
    }
    return mean_share;
}

TEST(the_tail_of_users_waits_is_kept_on_a_link_of_unknown_capacity)
{
    assert_true(check_tail(campus, 0.3) < 0.6);
    assert_true(check_tail(campus, 0.9) < 1.05);
}

TEST(the_same_holds_with_one_origin_and_with_erratic_ones)
{
    struct link_case lone = campus;
    struct link_case erratic = campus;
    lone.hosts = 1;
    erratic.spread_ms = 40;
    assert_true(check_tail(lone, 0.3) < 0.65);
    assert_true(check_tail(lone, 0.9) < 1.05);
    assert_true(check_tail(erratic, 0.3) < 0.65);
    assert_true(check_tail(erratic, 0.9) < 1.05);
}

TEST(a_busy_processor_does_not_hide_a_full_link)
{
    struct link_case shaky = campus;
    shaky.shaky_meter = true;
    assert_true(check_tail(shaky, 0.9) < 1.1);
}

/* Users' misses at a steady rate on a link with room to spare, as far as nothing is amiss. */
struct steady {
    struct settings settings;
    struct uplink uplink;
    uint64_t random;
    int64_t now_ms;
    double misses_per_s;
    unsigned hosts;
    double spread_ms;
    uint64_t bytes;
    uint64_t unread_bytes;
};

struct upset {
    unsigned slow_hosts;
    double time_factor; /* for those hosts */
    double load_factor; /* in the readings; 0 leaves them as they are */
    int64_t lag_ms;
    bool unreadable;
};

static struct steady *steady_new(double misses_per_s, unsigned hosts, uint64_t seed)
{
    struct steady *steady = alloc_zeroed(1, sizeof *steady);
    settings_init(&steady->settings);
    uplink_init(&steady->uplink, &steady->settings);
    steady->random = seed;
    steady->now_ms = 1000000;
    steady->misses_per_s = misses_per_s;
    steady->hosts = hosts;
    steady->bytes = 40000;
    return steady;
}

static void steady_free(struct steady *steady)
{
    settings_free(&steady->settings);
    free(steady);
}

static void miss(struct steady *steady, struct upset upset)
{
    uint64_t host = random_next(&steady->random) % steady->hosts;
    double taken_ms = 80 - steady->spread_ms * log(1 - random_share(&steady->random));
    taken_ms *= host < upset.slow_hosts ? upset.time_factor : 1;
    uplink_note_transfer(&steady->uplink,
                         &(struct crossing){.host = hash_mix(host + 1),
                                            .bytes = steady->bytes,
                                            .began_ms = steady->now_ms - (int64_t)taken_ms,
                                            .ended_ms = steady->now_ms});
    steady->unread_bytes += steady->bytes;
}

/* Returns the share of the time in which a prefetch could have gone. */
static double pass(struct steady *steady, int64_t ms, struct upset upset)
{
    double active_ms = 0;
    for (int64_t end_ms = steady->now_ms + ms; steady->now_ms < end_ms;) {
        uplink_advance(&steady->uplink, steady->now_ms += TICK_MS);
        double misses = steady->misses_per_s * TICK_MS / 1000 + random_share(&steady->random);
        for (int i = 0; i < (int)misses; i++)
            miss(steady, upset);
        if (steady->now_ms % 1000 == 0) {
            double factor = upset.load_factor > 0 ? upset.load_factor : 1;
            uplink_note_load(&steady->uplink,
                             &(struct load_event){
                                 .interval_ms = 1000,
                                 .user_bytes = (uint64_t)((double)steady->unread_bytes * factor),
                                 .lag_ms = upset.lag_ms,
                                 .unreadable = upset.unreadable});
            steady->unread_bytes = 0;
        }
        active_ms += uplink_state(&steady->uplink) == STATE_ACTIVE ? TICK_MS : 0;
    }
    return active_ms / (double)ms;
}

static const struct upset calm;

/* A hundred objects, and 5 MB. */
static bool takes_a_page_at_once(struct steady *steady)
{
    struct uplink *trial = alloc_zeroed(1, sizeof *trial);
    *trial = steady->uplink;
    int sent = 0;
    for (; sent < 100 && uplink_state(trial) == STATE_ACTIVE; sent++)
        uplink_reserve(trial, 50000);
    free(trial);
    return sent == 100;
}

TEST(a_page_goes_at_once_from_the_start_and_under_any_steady_load)
{
    struct steady *steady = steady_new(500, 50, 1);
    assert_true(takes_a_page_at_once(steady));
    assert_near(pass(steady, 60000, calm), 1, 0);
    assert_true(takes_a_page_at_once(steady));
    steady_free(steady);
}

TEST(a_queue_stops_prefetching_within_half_a_second)
{
    struct steady *steady = steady_new(100, 20, 1);
    pass(steady, 30000, calm);
    pass(steady, 500, (struct upset){.slow_hosts = 20, .time_factor = 1.6});
    assert_int_not_equal(uplink_state(&steady->uplink), STATE_ACTIVE);
    assert_in_range(uplink_due_ms(&steady->uplink), steady->now_ms + 1, steady->now_ms + 1000);
    steady_free(steady);
}

TEST(a_slow_origin_is_no_congestion)
{
    static const unsigned hosts[] = {1, 2, 4, 50};
    for (size_t i = 0; i < COUNT_OF(hosts); i++) {
        struct steady *steady = steady_new(100, hosts[i], i);
        pass(steady, 60000, calm);
        assert_near(pass(steady, 60000, (struct upset){.slow_hosts = 1, .time_factor = 10}), 1, 0);
        assert_true(takes_a_page_at_once(steady));
        steady_free(steady);
    }
}

TEST(a_busy_processor_is_no_congestion)
{
    struct steady *steady = steady_new(100, 20, 1);
    pass(steady, 30000, calm);
    pass(steady, 5000, (struct upset){.lag_ms = 60});
    struct upset busy = {.slow_hosts = 20, .time_factor = 2, .lag_ms = 60};
    assert_near(pass(steady, 30000, busy), 1, 0);
    steady_free(steady);
}

TEST(erratic_origins_are_no_congestion)
{
    static const double rates[] = {5, 50, 500};
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        struct steady *steady = steady_new(rates[i], 30, i);
        steady->spread_ms = 100;
        pass(steady, 120 * 1000, calm);
        assert_near(pass(steady, 900 * 1000, calm), 1, 0.05);
        steady_free(steady);
    }
}

static double random_factor(uint64_t *random, double least, double most)
{
    return least * pow(most / least, random_share(random));
}

TEST(no_pause_estimate_or_debt_outlasts_a_brief_disturbance)
{
    for (uint64_t seed = 0; seed < 60; seed++) {
        uint64_t random = hash_mix(seed);
        struct steady *steady = steady_new(random_factor(&random, 2, 500),
                                           (unsigned)random_factor(&random, 1, 60), seed);
        pass(steady, 120 * 1000, calm);
        for (int i = 0; i < 3; i++) {
            uint64_t kinds = random_next(&random);
            struct upset upset = {
                .slow_hosts = steady->hosts,
                .time_factor = kinds & 1 ? random_factor(&random, 0.1, 100) : 5,
                .load_factor = kinds & 2 ? random_factor(&random, 0.01, 100) : 1,
                .lag_ms = kinds & 4 && kinds & 8 ? 900 : 0,
                .unreadable = kinds & 16 && kinds & 32,
            };
            pass(steady, 1000 * (1 + (int64_t)(random_next(&random) % 4)), upset);
            uplink_settle(&steady->uplink, 0, kinds & 64 ? 1ULL << 30 : 0, 0);
        }
        pass(steady, RECOVERY_MS, calm);
        if (!takes_a_page_at_once(steady) || pass(steady, 30000, calm) < 1)
            fail_msg("seed %d is still held back", (int)seed);
        steady_free(steady);
    }
}

TEST(origins_that_have_all_moved_away_become_the_usual)
{
    struct steady *steady = steady_new(20, 10, 1);
    struct upset moved = {.slow_hosts = 10, .time_factor = 2};
    pass(steady, 60000, calm);
    assert_true(pass(steady, 30000, moved) < 0.1);
    pass(steady, 20 * 60 * 1000, moved);
    assert_true(takes_a_page_at_once(steady));
    steady_free(steady);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_tail_of_users_waits_is_kept_on_a_link_of_unknown_capacity),
        cmocka_unit_test(the_same_holds_with_one_origin_and_with_erratic_ones),
        cmocka_unit_test(a_busy_processor_does_not_hide_a_full_link),
        cmocka_unit_test(a_page_goes_at_once_from_the_start_and_under_any_steady_load),
        cmocka_unit_test(a_queue_stops_prefetching_within_half_a_second),
        cmocka_unit_test(a_slow_origin_is_no_congestion),
        cmocka_unit_test(a_busy_processor_is_no_congestion),
        cmocka_unit_test(erratic_origins_are_no_congestion),
        cmocka_unit_test(no_pause_estimate_or_debt_outlasts_a_brief_disturbance),
        cmocka_unit_test(origins_that_have_all_moved_away_become_the_usual),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
