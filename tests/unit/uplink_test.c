#include "drive.h"

#include "engine/uplink/uplink.h"

#define NEWCOMER "192.0.2.99"
#define LINK "link.capacity=800kbit " /* 100,000 bytes a second, of which 70,000 may be used */

enum {
    FULL = 100000,
    HOUR_MS = 3600 * 1000,
};

static void load(struct drive *drive, uint64_t user_bytes, int seconds)
{
    while (seconds--)
        engine_load(drive->engine, &(struct load_event){.time_ms = drive->now_ms += 1000,
                                                        .interval_ms = 1000,
                                                        .user_bytes = user_bytes});
}

static struct drive *taught(const char *settings, uint64_t bytes, const char *walk)
{
    struct drive *drive = drive_new(settings);
    drive_set(drive, "budget.extra_traffic=unlimited");
    drive->next.bytes = bytes;
    drive_teach(drive, walk);
    return drive;
}

/* Follows engine_due_ms() until the queue is empty, and gives the paths in order of asking. */
static char *drain(struct drive *drive)
{
    struct buffer all = {0};
    for (;;) {
        const char *asked = drive_asks(drive, ANSWER_FETCHED, false);
        buffer_printf(&all, "%s%s", all.length && *asked ? " " : "", asked);
        if (!drive_count(drive, COUNT_QUEUED))
            break;
        assert_in_range(engine_due_ms(drive->engine), drive->now_ms + 1, INT64_MAX - 1);
        drive_wait(drive, engine_due_ms(drive->engine) - drive->now_ms);
    }
    char *paths = span_copy(buffer_span(&all));
    buffer_free(&all);
    return paths;
}

TEST(the_studys_time_for_a_queue)
{
    assert_near(uplink_needed_ms(5 + 10 + 15, 3, 256, 0, 1), 117.2, 0.05);
    assert_near(uplink_needed_ms(5 + 10 + 15, 3, 256, 50, 2), 217.2, 0.05);
}

static void check_order(const char *settings, uint64_t bytes, const char *expected)
{
    struct drive *drive = drive_new(settings);
    drive_set(drive, LINK "budget.extra_traffic=unlimited");
    drive->next.bytes = bytes;
    static const char *const walks[] = {"w 1", "x 2", "y 3", "z 4"};
    static const int counts[] = {3, 2, 3, 1};
    char client[32];
    for (int i = 0; i < 8; i++) {
        snprintf(client, sizeof client, "10.0.%d.%d", i / 2, i);
        drive_walk(drive, client, walks[i / 2]);
    }
    drive_wait(drive, HOUR_MS);
    load(drive, 0, 1);
    for (int group = 0; group < 4; group++) {
        for (int i = 0; i < counts[group]; i++) {
            snprintf(client, sizeof client, "10.0.%d.%d", group, 100 + i);
            drive_walk(drive, client, (char[]){walks[group][0], 0});
        }
    }
    char *order = drain(drive);
    assert_string_equal(order, expected);
    free(order);
    drive_free(drive);
}

TEST(a_queue_that_does_not_fit_is_merged_across_groups_as_in_the_study)
{
    check_order("", 1000, "1 2 3 4");
    check_order("", 200000, "1 3 2 4");
    check_order("link.order=arrival", 200000, "1 2 3 4");
    check_order("link.order=priority", 1000, "1 3 2 4");
}

TEST(one_full_reading_stops_prefetching_until_the_link_is_idle)
{
    struct drive *drive = taught(CLUSTERS LINK, 1000, "a b c");
    load(drive, 0, 10);
    load(drive, FULL, 1);
    drive_walk(drive, NEWCOMER, "a");
    assert_string_equal(drive_fetch(drive), "");
    assert_int_equal(engine_state(drive->engine), STATE_UPLINK_BUSY);
    assert_int_equal(engine_due_ms(drive->engine), INT64_MAX);
    load(drive, FULL, 10);
    load(drive, FULL / 2, 1);
    assert_string_equal(drive_fetch(drive), "");
    load(drive, 0, 2);
    free(drain(drive));
    assert_int_equal(drive_count(drive, COUNT_FETCHED), 2);
    drive_free(drive);
}

TEST(a_candidate_grows_too_old_on_a_full_link)
{
    struct drive *drive = taught(LINK, 1000, "a b");
    load(drive, FULL, 1);
    drive_walk(drive, NEWCOMER, "a");
    load(drive, FULL, 31);
    assert_int_equal(drive_count(drive, COUNT_SKIP_STALE), 1);
    drive_free(drive);
}

TEST(what_squid_probably_holds_is_touched_on_a_full_link)
{
    struct drive *drive = drive_new(CLUSTERS LINK "fetch.recheck_after=0");
    drive->next.facts.lifetime_s = 86400;
    drive->next.result = RESULT_HIT;
    drive_teach(drive, "a b");
    load(drive, FULL, 1);
    drive_walk(drive, NEWCOMER, "a");
    struct ask ask;
    assert_true(engine_next_ask(drive->engine, &ask));
    assert_int_equal(ask.kind, ASK_TOUCH);
    assert_span(ask.url, SITE "b");
    assert_int_equal(drive_count(drive, COUNT_SKIP_TOUCHED), 1);
    drive_free(drive);
}

TEST(large_objects_are_neither_starved_nor_sent_in_a_burst)
{
    struct drive *drive = taught("link.rate_cap=80kbit", 50000, "a b c d");
    drive_walk(drive, NEWCOMER, "a");
    int64_t began_ms = drive->now_ms;
    assert_int_equal(strlen(drive_fetch(drive)), 1);
    assert_int_equal(engine_state(drive->engine), STATE_RATE_CAP);
    free(drain(drive));
    assert_int_equal(drive_count(drive, COUNT_FETCHED), 3);
    assert_near((double)(drive->now_ms - began_ms), 10000, 150);
    drive_free(drive);
}

TEST(an_object_that_squid_held_costs_no_time)
{
    struct drive *drive = taught("link.rate_cap=80kbit", 50000, "a b c d");
    drive_walk(drive, NEWCOMER, "a");
    assert_string_equal(drive_asks(drive, ANSWER_HELD, true), "b c d");
    assert_int_equal(drive_count(drive, COUNT_UPLINK_TODAY_BYTES), 0);
    drive_free(drive);
}

TEST(an_unreadable_load_leaves_the_fallback_rate)
{
    struct drive *drive = taught("", 250000, "a b c");
    engine_load(drive->engine, &(struct load_event){.time_ms = drive->now_ms, .unreadable = true});
    drive_walk(drive, NEWCOMER, "a");
    assert_int_equal(strlen(drive_fetch(drive)), 1);
    assert_int_equal(engine_state(drive->engine), STATE_FALLBACK);
    assert_near((double)(engine_due_ms(drive->engine) - drive->now_ms), 2000, 100);
    engine_load(drive->engine, &(struct load_event){.time_ms = drive->now_ms});
    assert_int_equal(strlen(drive_fetch(drive)), 1);
    drive_free(drive);
}

TEST(the_forecast_follows_earlier_spells)
{
    struct drive *drive = taught(LINK, 1000, "a b");
    for (int i = 0; i < 5; i++) {
        load(drive, 0, 20);
        load(drive, FULL, 1);
        assert_int_equal(drive_count(drive, COUNT_UPLINK_FORECAST_MS), 0);
    }
    load(drive, 0, 6);
    assert_int_equal(drive_count(drive, COUNT_UPLINK_FORECAST_MS), 15000);
    drive_free(drive);
}

static void set_local_time(struct drive *drive, int64_t since_midnight_ms)
{
    engine_set_local_offset(drive->engine, since_midnight_ms - drive->now_ms);
}

TEST(asks_wait_for_the_hours)
{
    struct drive *drive = taught("link.hours=22:00-06:00,12:00-13:00", 1000, "a b");
    set_local_time(drive, 22LL * HOUR_MS - 5000);
    int64_t opens_ms = drive->now_ms + 5000;
    drive_walk(drive, NEWCOMER, "a");
    assert_string_equal(drive_fetch(drive), "");
    assert_int_equal(engine_state(drive->engine), STATE_OUTSIDE_HOURS);
    assert_int_equal(engine_due_ms(drive->engine), opens_ms);
    drive_wait(drive, opens_ms - drive->now_ms);
    assert_string_equal(drive_fetch(drive), "b");
    drive_wait(drive, 8 * HOUR_MS - 1);
    assert_int_equal(engine_state(drive->engine), STATE_READY);
    drive_wait(drive, 1);
    assert_int_equal(engine_state(drive->engine), STATE_OUTSIDE_HOURS);
    drive_free(drive);
}

TEST(the_daily_cap_starts_again_at_local_midnight)
{
    struct drive *drive = taught("link.daily_cap=2500", 1000, "a b c d");
    set_local_time(drive, 23LL * HOUR_MS);
    drive_walk(drive, NEWCOMER, "a");
    assert_int_equal(strlen(drive_fetch(drive)), 3);
    assert_int_equal(drive_count(drive, COUNT_SKIP_DAILY_CAP), 1);
    assert_int_equal(engine_state(drive->engine), STATE_DAILY_CAP);
    drive_wait(drive, HOUR_MS);
    assert_int_equal(drive_count(drive, COUNT_UPLINK_TODAY_BYTES), 0);
    drive_walk(drive, NEWCOMER, "a");
    assert_int_equal(strlen(drive_fetch(drive)), 3);
    drive_free(drive);
}

TEST(a_clock_set_back_does_not_renew_the_daily_cap)
{
    struct drive *drive = taught("link.daily_cap=2500", 1000, "a b c d");
    set_local_time(drive, 25LL * HOUR_MS);
    drive_walk(drive, NEWCOMER, "a");
    assert_int_equal(strlen(drive_fetch(drive)), 3);
    set_local_time(drive, 23LL * HOUR_MS);
    drive_wait(drive, 1000);
    assert_true(drive_count(drive, COUNT_UPLINK_TODAY_BYTES) >= 2000);
    drive_free(drive);
}

TEST(hours_are_checked)
{
    static const char *const bad[] = {"22",          "22:00",       "22:00-",
                                      "9:5-10:00",   "10:60-11:00", "24:00-01:00",
                                      "01:00-24:01", "08:00-08:00", "01:00-02:00,,03:00-04:00"};
    struct hours hours = {0};
    struct error error;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(hours_parse(span_of(bad[i]), &hours, &error));
    assert_int_equal(hours_wait_minutes(&hours, 500), 0);
    assert_true(hours_parse(SPAN("9:30 - 10:00, 23:00-24:00"), &hours, &error));
    assert_int_equal(hours_wait_minutes(&hours, 0), 570);
    assert_int_equal(hours_wait_minutes(&hours, 600), 780);
    assert_int_equal(hours_wait_minutes(&hours, 1439), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_studys_time_for_a_queue),
        cmocka_unit_test(a_queue_that_does_not_fit_is_merged_across_groups_as_in_the_study),
        cmocka_unit_test(one_full_reading_stops_prefetching_until_the_link_is_idle),
        cmocka_unit_test(a_candidate_grows_too_old_on_a_full_link),
        cmocka_unit_test(what_squid_probably_holds_is_touched_on_a_full_link),
        cmocka_unit_test(large_objects_are_neither_starved_nor_sent_in_a_burst),
        cmocka_unit_test(an_object_that_squid_held_costs_no_time),
        cmocka_unit_test(an_unreadable_load_leaves_the_fallback_rate),
        cmocka_unit_test(the_forecast_follows_earlier_spells),
        cmocka_unit_test(asks_wait_for_the_hours),
        cmocka_unit_test(the_daily_cap_starts_again_at_local_midnight),
        cmocka_unit_test(a_clock_set_back_does_not_renew_the_daily_cap),
        cmocka_unit_test(hours_are_checked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
