#include "drive.h"

#include "engine/inspection.h"

#define ONE "192.0.2.1"
#define OTHER "192.0.2.2"
#define MB (1 << 20)

static struct drive *ranges_of(uint64_t size, uint64_t range_bytes)
{
    struct drive *drive = drive_new("predict.method=auto fetch.max_object_size=256MB");
    drive->next.request.ranged = true;
    drive->next.facts.status = 206;
    drive->next.facts.size = size;
    drive->next.facts.lifetime_s = 86400;
    drive->next.bytes = range_bytes;
    return drive;
}

/* Each range takes 100 ms. Returns how many were taken before a fill was asked for, or 0. */
static int take(struct drive *drive, const char *client, int most, int64_t pause_ms)
{
    for (int count = 1; count <= most; count++) {
        struct reply_event reply = drive->next;
        reply.request.client = span_of(client);
        reply.request.url = SPAN(SITE "file");
        reply.request.time_ms = drive->now_ms += pause_ms;
        reply.time_ms = drive->now_ms += 100;
        engine_request(drive->engine, &reply.request);
        engine_reply(drive->engine, &reply);
        struct ask ask;
        if (!engine_next_ask(drive->engine, &ask))
            continue;
        struct answer answer = {
            .kind = ANSWER_FETCHED, .bytes = reply.facts.size, .facts = reply.facts};
        answer.facts.status = 200;
        assert_int_equal(ask.expected_bytes, reply.facts.size);
        engine_answer(drive->engine, ask.ticket, &answer, drive->now_ms);
        return count;
    }
    return 0;
}

TEST(a_fast_client_alone_is_left_alone_and_the_second_starts_the_fill)
{
    struct drive *drive = ranges_of(200 * MB, MB);
    assert_int_equal(take(drive, ONE, 200, 1), 0);
    struct request_event request = drive->next.request;
    request.client = SPAN(OTHER);
    request.url = SPAN(SITE "file");
    request.time_ms = drive->now_ms;
    engine_request(drive->engine, &request);
    drive->next.facts.status = 200;
    assert_string_equal(drive_fetch(drive), "file");
    drive_free(drive);
}

TEST(a_file_that_squid_has_got_by_itself_is_not_asked_for)
{
    struct drive *drive = ranges_of(200 * MB, MB);
    assert_int_equal(take(drive, ONE, 200, 1), 0);
    drive->next.result = RESULT_HIT;
    assert_int_equal(take(drive, ONE, 1, 1), 0);
    drive_wait(drive, 1000);
    engine_note_restart(drive->engine); /* so that no holding speaks for the copy */
    assert_int_equal(take(drive, OTHER, 20, 1), 0);
    drive_free(drive);
}

TEST(machines_behind_one_address_show_by_taking_the_file_again)
{
    struct drive *drive = ranges_of(200 * MB, MB);
    assert_int_equal(take(drive, ONE, 400, 1), 207);
    drive_free(drive);
}

TEST(a_slow_client_alone_gets_a_fill_after_an_eighth)
{
    struct drive *drive = ranges_of(40 * MB, MB);
    assert_int_equal(take(drive, ONE, 40, 2000), 5);
    drive_free(drive);
}

TEST(a_few_small_ranges_earn_no_loan)
{
    struct drive *drive = ranges_of(200 * MB, 1000);
    assert_int_equal(take(drive, ONE, 3, 2000) + take(drive, OTHER, 3, 2000), 0);
    assert_int_equal(drive_count(drive, COUNT_SKIP_BUDGET), 3);
    drive_free(drive);
}

TEST(a_file_beyond_the_size_limit_is_not_filled)
{
    struct drive *drive = ranges_of(300 * MB, 10 * MB);
    assert_int_equal(take(drive, ONE, 30, 1) + take(drive, OTHER, 30, 1), 0);
    drive_free(drive);
}

TEST(a_file_that_squid_did_not_keep_is_not_filled_again)
{
    struct drive *drive = ranges_of(500000, 100000);
    drive_set(drive, "budget.extra_traffic=unlimited");
    assert_int_equal(take(drive, ONE, 1, 1) + take(drive, OTHER, 1, 1), 1);
    assert_int_equal(take(drive, OTHER, 100, 20000), 0);
    drive_free(drive);
}

TEST(a_fill_is_refunded_by_each_later_range)
{
    struct drive *drive = ranges_of(500000, 1000);
    assert_int_equal(take(drive, ONE, 3, 1) + take(drive, OTHER, 1, 1), 1);
    drive->next.result = RESULT_HIT;
    drive_walk(drive, OTHER, "file file file");
    assert_int_equal(drive_count(drive, COUNT_FILL_USED), 1);
    assert_int_equal(drive_count(drive, COUNT_SPARED_BYTES), 3 * drive->next.bytes);
    drive_free(drive);
}

static uint64_t advised_hosts(struct drive *drive)
{
    drive_wait(drive, 1000);
    return drive_count(drive, COUNT_FILL_RANGE_HOSTS);
}

TEST(a_host_is_advised_until_squid_fetches_its_files_whole)
{
    struct drive *drive = ranges_of(200 * MB, MB);
    take(drive, ONE, 200, 1);
    assert_int_equal(advised_hosts(drive), 0);
    take(drive, OTHER, 1, 1);
    assert_int_equal(advised_hosts(drive), 1);
    const struct range_host *host = engine_range_hosts(drive->engine)->hosts;
    assert_string_equal(host->name, "site.example");
    assert_int_equal(host->file_bytes, 200 * MB);
    assert_int_equal(host->upstream_bytes, 401 * MB);

    drive->next.fetched_whole = true;
    take(drive, ONE, 1, 1);
    assert_int_equal(advised_hosts(drive), 0);
    drive_free(drive);
}

TEST(the_evidence_keeps_the_largest_hosts_for_a_week)
{
    static struct range_hosts hosts;
    range_hosts_note(&hosts, SPAN("large.example"), 900 * MB, 300 * MB, 0);
    for (int i = 0; i < 10 * RANGE_HOSTS_MOST; i++) {
        char name[32];
        snprintf(name, sizeof name, "h%d.example", i);
        range_hosts_note(&hosts, span_of(name), MB, 300 * MB, 0);
    }
    assert_int_equal(range_hosts_review(&hosts, 6 * 86400), 1);
    assert_int_equal(range_hosts_review(&hosts, 7 * 86400), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fast_client_alone_is_left_alone_and_the_second_starts_the_fill),
        cmocka_unit_test(a_file_that_squid_has_got_by_itself_is_not_asked_for),
        cmocka_unit_test(machines_behind_one_address_show_by_taking_the_file_again),
        cmocka_unit_test(a_slow_client_alone_gets_a_fill_after_an_eighth),
        cmocka_unit_test(a_few_small_ranges_earn_no_loan),
        cmocka_unit_test(a_file_beyond_the_size_limit_is_not_filled),
        cmocka_unit_test(a_file_that_squid_did_not_keep_is_not_filled_again),
        cmocka_unit_test(a_fill_is_refunded_by_each_later_range),
        cmocka_unit_test(a_host_is_advised_until_squid_fetches_its_files_whole),
        cmocka_unit_test(the_evidence_keeps_the_largest_hosts_for_a_week),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
