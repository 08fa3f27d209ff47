#include "drive.h"

#define NEWCOMER "192.0.2.99"

static struct drive *triggered(const char *settings, const char *walk)
{
    struct drive *drive = drive_new(settings);
    drive_teach(drive, walk);
    drive_walk(drive, NEWCOMER, "a");
    return drive;
}

TEST(each_prefetch_ends_in_one_outcome)
{
    struct drive *drive = triggered("", "a used lost expired");
    assert_string_equal(drive_fetch(drive), "expired lost used");
    drive_walk(drive, NEWCOMER, "lost");
    drive->next.result = RESULT_HIT;
    drive_walk(drive, NEWCOMER, "used used");
    assert_int_equal(drive_count(drive, COUNT_USED), 1);
    assert_int_equal(drive_count(drive, COUNT_USED_BYTES), 1000);
    assert_int_equal(drive_count(drive, COUNT_UNUSED), 1);
    drive_wait(drive, 70 * 1000);
    assert_int_equal(drive_count(drive, COUNT_UNUSED), 2);
    assert_int_equal(drive_count(drive, COUNT_OPEN), 0);
    drive_free(drive);
}

TEST(a_user_who_asks_during_a_prefetch_makes_it_late)
{
    struct drive *drive = triggered("", "a b");
    struct ask ask;
    assert_true(engine_next_ask(drive->engine, &ask));
    drive_walk(drive, NEWCOMER, "b");
    struct answer answer = {.kind = ANSWER_FETCHED, .bytes = 1000, .facts = drive->next.facts};
    engine_answer(drive->engine, ask.ticket, &answer, drive->now_ms);
    assert_int_equal(drive_count(drive, COUNT_LATE), 1);
    assert_int_equal(drive_count(drive, COUNT_USED_BYTES), 0);
    drive_free(drive);
}

TEST(without_the_feed_a_request_with_no_miss_is_a_use)
{
    struct drive *drive = triggered("", "a b");
    engine_set_sees_hits(drive->engine, false);
    assert_string_equal(drive_fetch(drive), "b");
    struct request_event request = {
        .time_ms = drive->now_ms, .client = SPAN(NEWCOMER), .url = SPAN(SITE "b"), .is_get = true};
    engine_request(drive->engine, &request);
    drive_wait(drive, 6000);
    assert_int_equal(drive_count(drive, COUNT_USED), 1);
    drive_free(drive);
}

TEST(duplicates_are_merged_and_fresh_objects_left_alone)
{
    struct drive *drive = triggered(CLUSTERS, "a b");
    drive_walk(drive, "192.0.2.50", "a");
    assert_string_equal(drive_fetch(drive), "b");
    drive_walk(drive, "192.0.2.51", "a");
    assert_string_equal(drive_fetch(drive), "");
    assert_int_equal(drive_count(drive, COUNT_SKIP_DUPLICATE), 1);
    assert_int_equal(drive_count(drive, COUNT_SKIP_HELD), 1);
    drive_free(drive);
}

static size_t count_sent(struct drive *drive)
{
    size_t count = 0;
    for (struct ask ask; engine_next_ask(drive->engine, &ask);)
        count++;
    return count;
}

TEST(concurrency_is_limited_in_all_and_per_host)
{
    const char *walk = "a b c d http://other.example/x http://other.example/y";
    struct drive *drive = triggered(CLUSTERS "fetch.per_host=1", walk);
    assert_int_equal(count_sent(drive), 2);
    drive_free(drive);
    drive = triggered(CLUSTERS "fetch.concurrency=3", walk);
    assert_int_equal(count_sent(drive), 3);
    drive_wait(drive, 31 * 1000);
    assert_int_equal(drive_count(drive, COUNT_SKIP_STALE), 2);
    drive_free(drive);
}

TEST(the_budget_is_earned_by_users_traffic)
{
    /* Eleven misses of 1000 bytes earn 2200. */
    struct drive *drive = drive_new("budget.extra_traffic=20% budget.allowance=0");
    drive_teach(drive, "a b c d e");
    drive_walk(drive, NEWCOMER, "a");
    drive_fetch(drive);
    assert_int_equal(drive_count(drive, COUNT_FETCHED), 2);
    assert_int_equal(drive_count(drive, COUNT_SKIP_BUDGET), 2);
    drive_free(drive);

    drive = triggered("budget.extra_traffic=0", "a b");
    assert_string_equal(drive_fetch(drive), "");
    drive_free(drive);
}

static void assert_skipped(struct drive *drive, const char *walk, enum counter reason)
{
    drive->next.facts.page = true;
    drive_teach(drive, walk);
    drive_walk(drive, NEWCOMER, "a");
    assert_string_equal(drive_fetch(drive), "");
    assert_int_equal(drive_count(drive, reason), 1);
    drive_free(drive);
}

TEST(what_must_not_be_fetched_is_skipped_with_its_reason)
{
    struct drive *drive = drive_new(CLUSTERS);
    drive->next.facts.storable = false;
    assert_skipped(drive, "a b", COUNT_SKIP_UNSTORABLE);
    drive = drive_new(CLUSTERS);
    drive->next.facts.vary = VARY_OTHER;
    assert_skipped(drive, "a b", COUNT_SKIP_VARY);
    drive = drive_new(CLUSTERS);
    drive->next.server = SPAN("127.0.0.7");
    assert_skipped(drive, "a b", COUNT_SKIP_PRIVATE);
    drive = drive_new(CLUSTERS "model.support=1");
    drive->next.facts.explicit_lifetime = false;
    assert_skipped(drive, "a b?q", COUNT_SKIP_QUERY);
    assert_skipped(drive_new(CLUSTERS), "a http://[::1]/b", COUNT_SKIP_PRIVATE);
    assert_skipped(drive_new(CLUSTERS "fetch.exclude=site.example"), "a b", COUNT_SKIP_EXCLUDED);
    assert_skipped(drive_new(CLUSTERS "fetch.exclude=*.iso"), "a b.iso", COUNT_SKIP_EXCLUDED);
    assert_skipped(drive_new(CLUSTERS "fetch.include=site.example/docs/*"), "a b",
                   COUNT_SKIP_EXCLUDED);
    drive = drive_new(CLUSTERS "fetch.max_object_size=1KB");
    drive->next.bytes = 2000;
    assert_skipped(drive, "a b", COUNT_SKIP_TOO_LARGE);
}

TEST(a_url_once_sent_with_a_credential_stays_out)
{
    struct drive *drive = drive_new("");
    drive->next.request.authorized = true;
    drive_walk(drive, "192.0.2.7", "b");
    drive->next.request.authorized = false;
    drive_teach(drive, "a b c");
    drive_walk(drive, NEWCOMER, "a");
    assert_string_equal(drive_fetch(drive), "c");
    drive_free(drive);
}

TEST(a_prefetch_that_brings_an_expiry_forward_is_charged_for_it)
{
    struct drive *drive = triggered("", "a b");
    assert_string_equal(drive_fetch(drive), "b");
    drive_wait(drive, 50 * 1000);
    drive->next.result = RESULT_HIT;
    drive->next.facts.age_s = 50;
    drive_walk(drive, NEWCOMER, "b b");
    assert_int_equal(drive_count(drive, COUNT_SPARED_BYTES), 1000);

    /* The user's own copy would have had 40 seconds left. */
    drive_wait(drive, 20 * 1000);
    drive->next.result = RESULT_MISS;
    drive_walk(drive, NEWCOMER, "b");
    assert_int_equal(drive_count(drive, COUNT_INDUCED_BYTES), 1000);
    drive_free(drive);
}

TEST(a_query_needs_two_clients)
{
    struct drive *drive = drive_new("");
    drive_walk(drive, "192.0.2.1", "a b?q a b?q a b?q");
    drive_wait(drive, 3600 * 1000);
    drive_walk(drive, NEWCOMER, "a");
    assert_string_equal(drive_fetch(drive), "");
    drive_walk(drive, NEWCOMER, "b?q");
    drive_wait(drive, 3600 * 1000);
    drive_walk(drive, NEWCOMER, "a");
    assert_string_equal(drive_fetch(drive), "b?q");
    drive_free(drive);
}

TEST(a_prefetch_repeats_the_clients_headers_and_the_objects)
{
    struct drive *drive = drive_new("");
    struct span *headers = drive->next.request.headers;
    drive->next.facts.vary = 1 << VARY_ACCEPT_ENCODING | 1 << VARY_ACCEPT;
    headers[VARY_ACCEPT_ENCODING] = SPAN("gzip");
    headers[VARY_ACCEPT] = SPAN("image/*");
    headers[VARY_USER_AGENT] = SPAN("Browser/1");
    drive_teach(drive, "a b");
    headers[VARY_ACCEPT_ENCODING] = SPAN("gzip,  br");
    headers[VARY_ACCEPT] = SPAN("text/html");
    drive_walk(drive, NEWCOMER, "a");

    struct ask ask;
    assert_true(engine_next_ask(drive->engine, &ask));
    assert_span(ask.headers[VARY_ACCEPT_ENCODING], "gzip,  br");
    assert_span(ask.headers[VARY_ACCEPT], "image/*");
    assert_span(ask.headers[VARY_USER_AGENT], "Browser/1");
    drive_free(drive);
}

TEST(an_origin_that_asks_for_a_pause_gets_it)
{
    struct drive *drive = triggered("", "a b c");
    struct reply_facts good = drive->next.facts;
    drive->next.facts = (struct reply_facts){.status = 429, .retry_after_s = 120};
    assert_int_equal(strlen(drive_fetch(drive)), 1);
    assert_int_equal(drive_count(drive, COUNT_SKIP_BACKOFF), 1);

    drive->next.facts = good;
    drive_wait(drive, 119 * 1000);
    drive_walk(drive, NEWCOMER, "a");
    assert_string_equal(drive_fetch(drive), "");
    drive_wait(drive, 2000);
    drive_walk(drive, NEWCOMER, "a");
    assert_int_equal(strlen(drive_fetch(drive)), 1);
    assert_int_equal(drive_count(drive, COUNT_SKIP_FAILED), 2);
    drive_free(drive);
}

TEST(a_dry_run_counts_and_asks_nothing)
{
    struct drive *drive = triggered("fetch.dry_run=yes", "a b c");
    assert_string_equal(drive_fetch(drive), "");
    drive_walk(drive, NEWCOMER, "b");
    assert_int_equal(drive_count(drive, COUNT_SKIP_DRY_RUN), 2);
    assert_int_equal(drive_count(drive, COUNT_DRY_RUN_WANTED), 1);
    drive_free(drive);
}

TEST(a_new_rule_applies_to_what_is_queued)
{
    struct drive *drive = triggered("", "a b c");
    drive_set(drive, "fetch.exclude=*/b");
    assert_string_equal(drive_fetch(drive), "c");
    assert_int_equal(drive_count(drive, COUNT_SKIP_EXCLUDED), 1);
    drive_free(drive);
}

TEST(an_unlimited_budget_leaves_no_debt)
{
    struct drive *drive =
        triggered("budget.extra_traffic=unlimited budget.allowance=1000", "a b c d");
    assert_string_equal(drive_fetch(drive), "b c d");
    drive_walk(drive, NEWCOMER, "other");
    drive_set(drive, "budget.extra_traffic=10%");
    assert_int_equal(drive_count(drive, COUNT_BUDGET_BYTES), 1000);
    drive_free(drive);
}

TEST(a_reload_to_no_budget_stops_the_spending_at_once)
{
    struct drive *drive = triggered("", "a b c");
    drive_set(drive, "budget.extra_traffic=0%");
    assert_string_equal(drive_fetch(drive), "");
    drive_free(drive);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_prefetch_ends_in_one_outcome),
        cmocka_unit_test(a_user_who_asks_during_a_prefetch_makes_it_late),
        cmocka_unit_test(without_the_feed_a_request_with_no_miss_is_a_use),
        cmocka_unit_test(duplicates_are_merged_and_fresh_objects_left_alone),
        cmocka_unit_test(concurrency_is_limited_in_all_and_per_host),
        cmocka_unit_test(the_budget_is_earned_by_users_traffic),
        cmocka_unit_test(what_must_not_be_fetched_is_skipped_with_its_reason),
        cmocka_unit_test(a_url_once_sent_with_a_credential_stays_out),
        cmocka_unit_test(a_prefetch_that_brings_an_expiry_forward_is_charged_for_it),
        cmocka_unit_test(a_query_needs_two_clients),
        cmocka_unit_test(a_prefetch_repeats_the_clients_headers_and_the_objects),
        cmocka_unit_test(an_origin_that_asks_for_a_pause_gets_it),
        cmocka_unit_test(a_dry_run_counts_and_asks_nothing),
        cmocka_unit_test(a_new_rule_applies_to_what_is_queued),
        cmocka_unit_test(an_unlimited_budget_leaves_no_debt),
        cmocka_unit_test(a_reload_to_no_budget_stops_the_spending_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
