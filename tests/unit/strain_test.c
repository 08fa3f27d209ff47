/* A Squid whose processor fills is spared ICAP and prefetches, and gets both back. */
#include "unit.h"

#include "daemon/intake/detour.h"
#include "engine/uplink/strain.h"

#include <math.h>

#define LIMIT 0.8

/* A worker that hears of a change only when it asks, every 30 s. */
struct worker {
    struct strain strain;
    int64_t now_ms;
    bool shows;
    double icap_factor;
    int changes; /* of `shows` */
};

/* `alone` is how busy its users keep it, at 100 us a request; `other` is any other work. */
static void run(struct worker *worker, int seconds, double alone, double other)
{
    while (seconds--) {
        worker->now_ms += 1000;
        double busy = alone * (worker->shows ? worker->icap_factor : 1) + other;
        strain_note(&worker->strain,
                    (struct strain_reading){worker->now_ms, 1000, fmin(busy, 1),
                                            alone / fmax(busy, 1) / 100e-6},
                    LIMIT);
        strain_tick(&worker->strain, worker->now_ms);
        if (worker->now_ms % 30000)
            continue;
        bool shows = !worker->strain.spares_icap;
        worker->changes += shows != worker->shows;
        worker->shows = shows;
    }
}

TEST(icap_stays_while_it_fits_and_goes_for_good_while_it_does_not)
{
    for (int percent = 5; percent <= 95; percent += 5) {
        for (int tenths = 12; tenths <= 25; tenths++) {
            struct worker worker = {.shows = true, .icap_factor = tenths / 10.0};
            double alone = percent / 100.0;
            if (fabs(alone * worker.icap_factor - LIMIT) < 0.01 || fabs(alone - 0.76) < 0.05)
                continue;
            run(&worker, 3600, alone, 0);
            assert_int_equal(worker.changes, alone * worker.icap_factor > LIMIT);
            assert_int_equal(worker.strain.holds_back, alone > LIMIT);
        }
    }
}

TEST(all_is_back_within_two_minutes_of_a_brief_disturbance)
{
    for (int seconds = 5; seconds <= 120; seconds += 5) {
        for (int by_users = 0; by_users <= 1; by_users++) {
            struct worker worker = {.shows = true, .icap_factor = 2};
            run(&worker, 600 + seconds, 0.25, 0);
            run(&worker, seconds, by_users ? 0.9 : 0.25, by_users ? 0 : 0.7);
            assert_true(worker.strain.holds_back);
            run(&worker, 5, 0.25, 0);
            assert_false(worker.strain.holds_back);
            run(&worker, 115, 0.25, 0);
            assert_true(worker.shows);
        }
    }
}

TEST(prefetches_take_the_room_that_is_left_without_stopping_and_starting)
{
    for (int percent = 35; percent <= 65; percent += 5) {
        struct worker worker = {.shows = true, .icap_factor = 2};
        double alone = percent / 100.0;
        double taken = 0;
        for (int second = 0; second < 600; second++) {
            uint32_t under_way = strain_concurrency(&worker.strain, 512);
            double load = worker.strain.holds_back ? 0 : 0.004 * under_way;
            run(&worker, 1, alone, load);
            if (second < 300)
                continue;
            assert_true(load > 0 && alone + load < LIMIT);
            taken += load / 300;
        }
        assert_true(taken > (LIMIT - alone) / 3);
        run(&worker, 70, 0.1, 0);
        assert_int_equal(strain_concurrency(&worker.strain, 512), 512);
    }
}

TEST(a_squid_that_is_busy_with_few_requests_keeps_icap)
{
    struct worker worker = {.shows = true, .icap_factor = 2};
    run(&worker, 120, 0.001, 0.95);
    assert_true(worker.strain.holds_back);
    assert_true(worker.shows);
}

TEST(readings_that_stop_bind_nothing)
{
    struct worker worker = {.shows = true, .icap_factor = 2};
    run(&worker, 60, 0.9, 0);
    strain_tick(&worker.strain, worker.now_ms + 60000);
    assert_false(worker.strain.holds_back || worker.strain.spares_icap);
}

TEST(the_feed_takes_the_requests_that_begin_while_any_worker_may_keep_them_from_icap)
{
    struct detour detour = {0};
    detour_begin(&detour, 100000);
    detour_begin(&detour, 120000);
    const int64_t times_ms[] = {99999, 100000, 150000, 155000};
    for (size_t i = 0; i < COUNT_OF(times_ms); i++)
        assert_int_equal(detour_takes(&detour, &(struct request_event){.time_ms = times_ms[i]}),
                         i == 1 || i == 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(icap_stays_while_it_fits_and_goes_for_good_while_it_does_not),
        cmocka_unit_test(all_is_back_within_two_minutes_of_a_brief_disturbance),
        cmocka_unit_test(prefetches_take_the_room_that_is_left_without_stopping_and_starting),
        cmocka_unit_test(a_squid_that_is_busy_with_few_requests_keeps_icap),
        cmocka_unit_test(readings_that_stop_bind_nothing),
        cmocka_unit_test(
            the_feed_takes_the_requests_that_begin_while_any_worker_may_keep_them_from_icap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
