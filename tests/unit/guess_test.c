#include "drive.h"

#include "engine/source/runs.h"

#define ONE "192.0.2.1"
#define OTHER "192.0.2.2"
#define AUTO "predict.method=auto "

enum {
    HOUR_S = 3600,
    DAY_S = 24 * HOUR_S,
    TODAY_S = 20000 * DAY_S,
};

/* Its origin's files were all written an hour ago. */
static struct drive *drive_dated(const char *settings)
{
    struct drive *drive = drive_new(settings);
    drive->next.facts.date_s = TODAY_S;
    drive->next.facts.modified_s = TODAY_S - HOUR_S;
    return drive;
}

/* What is asked for after one client's walk. */
static void assert_guesses(const char *settings, const char *paths, const char *expected)
{
    struct drive *drive = drive_dated(settings);
    drive_walk(drive, ONE, paths);
    assert_string_equal(drive_fetch(drive), expected);
    drive_free(drive);
}

TEST(any_number_may_run)
{
    assert_guesses(AUTO, "s097.ts s098.ts s099.ts", "s100.ts");
    assert_guesses(AUTO, "7/v1.mp4 8/v1.mp4 9/v1.mp4", "10/v1.mp4");
    assert_guesses(AUTO, "a%20001 a%20002 a%20003", "a%20004");
    assert_guesses(AUTO, "l?from=0&n=20 l?from=20&n=20 l?from=40&n=20 l?from=60&n=20",
                   "l?from=80&n=20");
    assert_guesses(AUTO, "a1 v7 a2 v8 a3 v9", "a4 v10");
}

TEST(a_track_number_is_no_run)
{
    for (int tracks = 2; tracks <= 3; tracks++) {
        struct drive *drive = drive_dated(AUTO);
        for (int segment = 1; segment <= 20; segment++)
            for (int track = 0; track < tracks; track++) {
                char path[64];
                char next[64];
                snprintf(path, sizeof path, "chunk-%d-%05d.m4s", track, segment);
                snprintf(next, sizeof next, "chunk-%d-%05d.m4s", track, segment + 1);
                drive_wait(drive, 500);
                drive->next.result = segment > 3 ? RESULT_HIT : RESULT_MISS;
                drive_walk(drive, ONE, path);
                const char *asked = drive_fetch(drive);
                if (segment >= 3)
                    assert_string_equal(asked, next);
            }
        drive_free(drive);
    }
}

TEST(other_walks_are_no_runs)
{
    assert_guesses(AUTO, "s1 s5 s7 s20 s3", "");
    assert_guesses(AUTO, "http://h1.example/ http://h2.example/ http://h3.example/", "");
    assert_guesses(AUTO, "k1.key k2.key k3.key", "");
    assert_guesses(AUTO, "x_1.1_all.deb x_1.2_all.deb x_1.3_all.deb", "");
    assert_guesses(AUTO "predict.without=sequences", "s1 s2 s3", "");
    assert_guesses("predict.method=pairwise", "s1 s2 s3", "");
}

TEST(a_guess_needs_a_basis_that_passes_the_guard)
{
    for (int fault = 0; fault < 5; fault++) {
        struct drive *drive = drive_dated(AUTO);
        drive->next.facts.links = fault >= 2 ? SPAN("<more>; rel=preload") : SPAN("");
        drive->next.facts.storable = fault != 0;
        drive->next.facts.vary = fault == 1 ? VARY_OTHER : 0;
        drive->next.request.authorized = fault == 2;
        drive->next.server = fault == 3 ? SPAN("127.0.0.1") : SPAN("");
        drive->next.request.headers[VARY_USER_AGENT] = fault == 4 ? SPAN("spider") : SPAN("");
        drive_walk(drive, ONE, "s1 s2 s3 s4");
        assert_string_equal(drive_fetch(drive), "");
        drive_free(drive);
    }
}

TEST(a_guess_does_not_override_what_is_known)
{
    struct drive *drive = drive_dated(AUTO);
    drive->next.facts.storable = false;
    drive_walk(drive, OTHER, "a4");
    drive->next.facts.storable = drive->next.request.authorized = true;
    drive_walk(drive, OTHER, "b4");
    drive->next.request.authorized = false;
    drive_walk(drive, ONE, "a1 a2 a3 b1 b2 b3");
    assert_string_equal(drive_fetch(drive), "");
    assert_int_equal(drive_count(drive, COUNT_URLS), 7);
    drive_free(drive);
}

/* A client takes three members half a second apart, from an origin that needs a second. */
static void play_slowly(struct drive *drive, char name)
{
    for (int i = 1; i <= 3; i++) {
        char url[64];
        snprintf(url, sizeof url, SITE "%c%d", name, i);
        struct reply_event reply = drive->next;
        reply.request.client = SPAN(ONE);
        reply.request.url = span_of(url);
        reply.request.time_ms = drive->now_ms += 500;
        reply.time_ms = drive->now_ms += 1000;
        engine_request(drive->engine, &reply.request);
        engine_reply(drive->engine, &reply);
    }
}

TEST(a_run_shown_before_any_reply_is_guessed_at_the_second)
{
    struct drive *drive = drive_dated(AUTO);
    static const char *const urls[] = {SITE "s1", SITE "s2", SITE "s3"};
    struct reply_event reply = drive->next;
    reply.request.client = SPAN(ONE);
    reply.time_ms = reply.request.time_ms = drive->now_ms;
    for (size_t i = 0; i < COUNT_OF(urls); i++) {
        reply.request.url = span_of(urls[i]);
        engine_request(drive->engine, &reply.request);
    }
    assert_string_equal(drive_fetch(drive), "");
    reply.request.url = span_of(urls[0]);
    engine_reply(drive->engine, &reply);
    assert_string_equal(drive_fetch(drive), "");
    reply.request.url = span_of(urls[2]);
    engine_reply(drive->engine, &reply);
    assert_string_equal(drive_fetch(drive), "s4");
    drive_free(drive);
}

/* A client takes s1 to s4. The last was written `age_s` ago, and each `interval_s` after the one
 * before. Returns what is prefetched. */
static const char *take_series(struct drive *drive, const char *client, int age_s, int interval_s)
{
    for (char path[] = "s1"; path[1] <= '4'; path[1]++) {
        drive->next.facts.modified_s = (uint32_t)(TODAY_S - age_s - ('4' - path[1]) * interval_s);
        drive_walk(drive, client, path);
    }
    return drive_fetch(drive);
}

TEST(only_a_series_that_was_finished_long_ago_is_guessed)
{
    static const struct {
        int age_s, interval_s;
        const char *guess;
    } cases[] = {
        {HOUR_S, 0, "s5"},          /* uploaded at once */
        {7 * DAY_S, 4, "s5"},       /* last week's recording */
        {90 * DAY_S, DAY_S, "s5"},  /* old daily logs */
        {5, 0, ""},                 /* being uploaded */
        {4, 4, ""},                 /* the live edge */
        {5 * HOUR_S, 4, ""},        /* the same, stamped in another time zone */
        {HOUR_S, HOUR_S, ""},       /* a camera's hourly pictures */
        {2 * DAY_S, 7 * DAY_S, ""}, /* weekly logs, of which the next is open */
        {-HOUR_S, 0, ""},           /* from the future */
        {TODAY_S, 0, ""},           /* no Last-Modified */
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct drive *drive = drive_dated(AUTO);
        assert_string_equal(take_series(drive, ONE, cases[i].age_s, cases[i].interval_s),
                            cases[i].guess);
        assert_true(*cases[i].guess || drive_count(drive, COUNT_SKIP_UNFINISHED) > 0);
        drive_free(drive);
    }
}

TEST(one_member_that_is_new_or_undated_stops_the_guessing)
{
    for (uint32_t modified_s = 0; modified_s <= TODAY_S; modified_s += TODAY_S) {
        struct drive *drive = drive_dated(AUTO);
        assert_string_equal(take_series(drive, ONE, HOUR_S, 0), "s5");
        drive->next.facts.modified_s = modified_s;
        drive_walk(drive, ONE, "s5 s6");
        assert_string_equal(drive_fetch(drive), "");
        drive_free(drive);
    }
}

TEST(a_player_that_reloads_its_playlist_is_live_whatever_the_dates_say)
{
    assert_guesses(AUTO, "a.m3u8 s1 s2 s3", "");
    assert_guesses(AUTO, "a.m3u8 s1 s2 s3 a.m3u8?x s4 a.m3u8?y s5", "");
    assert_guesses(AUTO, "a.m3u8?_HLS_part=x p1 p2 a.m3u8?_HLS_part=y p3 p4 p5", "");
    assert_guesses(AUTO, "a.mpd s1 s2 s3 a.mpd?x s4 s5", "");
    assert_guesses(AUTO, "master.m3u8 a.m3u8 s1 s2 s3 s4", "s5");
}

TEST(the_order_of_one_broadcast_is_not_predicted_in_the_next)
{
    for (int live = 0; live <= 1; live++) {
        struct drive *drive = drive_dated(AUTO "budget.extra_traffic=unlimited");
        for (int broadcast = 0; broadcast < 5; broadcast++) {
            take_series(drive, broadcast % 2 ? ONE : OTHER, live ? 4 : 7 * DAY_S, 4);
            drive_wait(drive, HOUR_S * 1000);
        }
        drive_walk(drive, ONE, "s1");
        assert_int_equal(*drive_fetch(drive) == '\0', live);
        drive_free(drive);
    }
}

TEST(a_404_ends_the_run_and_is_forgotten)
{
    struct drive *drive = drive_dated(AUTO);
    play_slowly(drive, 's');
    assert_int_equal(drive_count(drive, COUNT_QUEUED), 4);
    uint64_t edges = drive_count(drive, COUNT_EDGES);
    drive->next.facts = (struct reply_facts){.status = 404};
    assert_string_equal(drive_fetch(drive), "s4");
    assert_int_equal(drive_count(drive, COUNT_EDGES), edges);
    drive_wait(drive, drive->settings.model_half_life);
    assert_int_equal(drive_count(drive, COUNT_URLS), 3);
    drive_free(drive);
}

TEST(waste_is_repaid_before_more_is_lent)
{
    struct drive *drive = drive_dated(AUTO);
    drive->next.bytes = 2000000;
    play_slowly(drive, 'a');
    assert_string_equal(drive_fetch(drive), "a4 a5");
    drive_wait(drive, 60000);
    play_slowly(drive, 'b');
    assert_string_equal(drive_fetch(drive), "");

    drive->next.bytes = 100000000;
    drive_walk(drive, OTHER, "large");
    drive->next.bytes = 2000000;
    play_slowly(drive, 'c');
    assert_contains(drive_fetch(drive), "c4");
    drive_free(drive);
    assert_guesses(AUTO "budget.extra_traffic=0%", "s1 s2 s3 s4", "");
}

TEST(runs_are_bounded_and_their_odds_learned)
{
    struct runs runs;
    runs_init(&runs, 4096);
    for (uint64_t key = 1; key <= 1000; key++)
        for (uint64_t number = 1; number <= 3; number++)
            runs_note(&runs, key * 0x9e3779b97f4a7c15U, number, 0);
    assert_int_equal(runs.table.count, runs.most);
    assert_near(runs_odds(&runs, 2), 1, 0.05);
    assert_near(runs_odds(&runs, 3), 0, 0.05);
    runs_free(&runs);
}

TEST(a_link_with_a_query_is_not_followed)
{
    struct drive *drive = drive_dated(AUTO);
    drive->next.facts.links = SPAN("<b?x>; rel=next, <c>; rel=prefetch, <a>; rel=preload");
    drive_walk(drive, ONE, "a");
    assert_string_equal(drive_fetch(drive), "c");
    assert_int_equal(drive_count(drive, COUNT_SKIP_QUERY), 1);
    drive_free(drive);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_number_may_run),
        cmocka_unit_test(a_track_number_is_no_run),
        cmocka_unit_test(other_walks_are_no_runs),
        cmocka_unit_test(a_guess_needs_a_basis_that_passes_the_guard),
        cmocka_unit_test(a_guess_does_not_override_what_is_known),
        cmocka_unit_test(a_run_shown_before_any_reply_is_guessed_at_the_second),
        cmocka_unit_test(only_a_series_that_was_finished_long_ago_is_guessed),
        cmocka_unit_test(one_member_that_is_new_or_undated_stops_the_guessing),
        cmocka_unit_test(a_player_that_reloads_its_playlist_is_live_whatever_the_dates_say),
        cmocka_unit_test(the_order_of_one_broadcast_is_not_predicted_in_the_next),
        cmocka_unit_test(a_404_ends_the_run_and_is_forgotten),
        cmocka_unit_test(waste_is_repaid_before_more_is_lent),
        cmocka_unit_test(runs_are_bounded_and_their_odds_learned),
        cmocka_unit_test(a_link_with_a_query_is_not_followed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
