#include "drive.h"

#include "engine/inspection.h"

#define ONE "192.0.2.1"
#define OTHER "192.0.2.2"
#define THIRD "192.0.2.3"
#define MB UINT64_C(0x100000)

static struct drive *ranges_of(uint64_t size, uint64_t range_bytes)
{
    struct drive *drive = drive_new("predict.method=auto fetch.max_object_size=1GB");
    drive->next.request.url = SPAN(SITE "file");
    drive->next.request.ranged = true;
    drive->next.request.range = (struct byte_range){.length = range_bytes, .is_asked = true};
    drive->next.facts.status = 206;
    drive->next.facts.size = size;
    drive->next.facts.lifetime_s = 86400;
    drive->next.bytes = range_bytes;
    return drive;
}

/* Takes one range, in 100 ms. True if a fill was asked for, which then ends at once. */
static bool take_at(struct drive *drive, const char *client, uint64_t first)
{
    struct reply_event reply = drive->next;
    reply.request.client = span_of(client);
    reply.request.range.first = reply.facts.offset = first;
    reply.request.time_ms = drive->now_ms += 1;
    reply.time_ms = drive->now_ms += 100;
    engine_request(drive->engine, &reply.request);
    engine_reply(drive->engine, &reply);
    struct ask ask;
    if (!engine_next_ask(drive->engine, &ask))
        return false;
    struct answer answer = {
        .kind = ANSWER_FETCHED, .bytes = reply.facts.size, .facts = reply.facts};
    answer.facts.status = 200;
    assert_int_equal(ask.expected_bytes, reply.facts.size);
    engine_answer(drive->engine, ask.ticket, &answer, drive->now_ms);
    return true;
}

/* Takes ranges in order. Returns how many were taken before a fill was asked for, or 0. */
static int take(struct drive *drive, const char *client, int most)
{
    for (int count = 0; count < most; count++)
        if (take_at(drive, client, (uint64_t)count * drive->next.bytes))
            return count + 1;
    return 0;
}

TEST(a_lone_client_is_left_alone_and_the_second_starts_the_fill)
{
    struct drive *drive = ranges_of(600 * MB, MB);
    assert_int_equal(take(drive, ONE, 600), 0);
    assert_int_equal(take(drive, OTHER, 600), 1);
    drive_free(drive);
}

TEST(two_clients_start_a_fill_once_both_have_taken_a_32nd)
{
    struct drive *drive = ranges_of(200 * MB, MB);
    assert_int_equal(take(drive, ONE, 10), 0);
    assert_int_equal(take(drive, OTHER, 10), 7);
    drive_free(drive);
}

TEST(a_host_whose_files_are_taken_whole_is_filled_for_the_first_client)
{
    struct drive *drive = ranges_of(64 * MB, MB);
    assert_int_equal(take(drive, ONE, 64), 0);
    drive->next.request.url = SPAN("http://elsewhere.example/later");
    assert_int_equal(take(drive, ONE, 64), 0);
    drive->next.request.url = SPAN(SITE "short");
    drive->next.facts.size = 8 * MB;
    assert_int_equal(take(drive, ONE, 8), 0);
    drive->next.request.url = SPAN(SITE "later");
    drive->next.facts.size = 64 * MB;
    assert_int_equal(take(drive, ONE, 64), 3);
    drive_free(drive);
}

TEST(a_lone_clients_signed_url_is_filled_only_if_it_has_a_store_id)
{
    for (int has_id = 0; has_id < 2; has_id++) {
        struct drive *drive = ranges_of(64 * MB, MB);
        assert_int_equal(take(drive, ONE, 64), 0);
        drive->next.request.url = SPAN(SITE "later?version=2&signature=1");
        drive->next.request.store_id = has_id ? SPAN(SITE "later?version=2") : SPAN("");
        assert_int_equal(take(drive, ONE, 16) > 0, has_id);
        drive_free(drive);
    }
}

TEST(a_host_whose_clients_stop_early_is_not_filled)
{
    struct drive *drive = ranges_of(64 * MB, MB);
    assert_int_equal(take(drive, ONE, 8), 0);
    drive_wait(drive, 400 * 1000);
    drive->next.request.url = SPAN(SITE "later");
    assert_int_equal(take(drive, ONE, 8) + take(drive, OTHER, 8), 0);
    drive_free(drive);
}

TEST(scattered_ranges_and_a_zips_member_are_left_alone)
{
    static const char *const clients[] = {ONE, OTHER, THIRD};
    struct drive *drive = ranges_of(64 * MB, MB);
    take(drive, ONE, 64);
    for (size_t i = 0; i < COUNT_OF(clients); i++) {
        drive->next.request.url = SPAN(SITE "scattered");
        for (uint64_t first = 0; first < 64 * MB; first += 4 * MB)
            assert_false(take_at(drive, clients[i], first));
        drive->next.request.url = SPAN(SITE "zip");
        assert_false(take_at(drive, clients[i], 63 * MB));
        assert_int_equal(take(drive, clients[i], 10), 0);
    }
    assert_int_equal(drive_count(drive, COUNT_PREDICTED), 0);
    drive_free(drive);
}

TEST(clients_that_forbid_the_cache_are_left_alone)
{
    struct drive *drive = ranges_of(16 * MB, MB);
    drive->next.request.reload = true;
    assert_int_equal(take(drive, ONE, 16) + take(drive, OTHER, 16) + take(drive, THIRD, 16), 0);
    drive_free(drive);
}

TEST(a_file_that_is_taken_in_open_ranges_is_filled_once_it_has_cost_enough)
{
    struct drive *drive = ranges_of(40 * MB, 36 * MB);
    drive->next.request.range.length = 0;
    assert_false(take_at(drive, ONE, MB) || take_at(drive, OTHER, MB));
    assert_true(take_at(drive, THIRD, MB));
    drive_free(drive);
}

TEST(a_file_that_may_be_changing_is_not_filled)
{
    enum {
        GROWS,
        IS_RETAGGED,
        IS_NEW,
        IS_UNDATED_VIDEO,
        IS_UNDATED_AND_BRIEF,
        CASES
    };
    for (int kind = 0; kind < CASES; kind++) {
        struct drive *drive = ranges_of(32 * MB, MB);
        struct reply_facts *facts = &drive->next.facts;
        facts->modified_s = kind == IS_NEW ? facts->date_s - 5 : kind == GROWS;
        facts->audiovisual = kind == IS_UNDATED_VIDEO;
        facts->lifetime_s = kind == IS_UNDATED_AND_BRIEF ? 600 : facts->lifetime_s;
        assert_int_equal(take(drive, ONE, 4), 0);
        facts->size += kind == GROWS;
        facts->validator += kind == IS_RETAGGED;
        assert_int_equal(take(drive, OTHER, 4), 0);
        assert_true(drive_count(drive, COUNT_SKIP_UNFINISHED) > 0);

        /* It has been the same for a minute, or for long after a change. */
        drive_wait(drive, 61 * 1000);
        assert_int_equal(take(drive, THIRD, 4), kind < IS_NEW ? 0 : 2);
        drive_free(drive);
    }
}

TEST(without_icap_nothing_is_filled_that_could_hold_users_up)
{
    struct drive *drive = ranges_of(32 * MB, MB);
    drive_set(drive, "squid.requests=log");
    assert_int_equal(take(drive, ONE, 32) + take(drive, OTHER, 4), 0);
    assert_true(drive_count(drive, COUNT_SKIP_HOLDS_UP) > 0);
    drive_free(drive);
}

TEST(without_icap_no_film_is_predicted)
{
    for (int has_icap = 0; has_icap < 2; has_icap++) {
        struct drive *drive = drive_new(CLUSTERS "fetch.max_object_size=1GB model.cluster_size=1GB "
                                                 "budget.extra_traffic=unlimited");
        drive_set(drive, has_icap ? "squid.requests=icap" : "squid.requests=log");
        drive->next.bytes = drive->next.facts.size = 40 * MB;
        drive_teach(drive, "page film");
        drive_walk(drive, THIRD, "page");
        assert_string_equal(drive_fetch(drive), has_icap ? "film" : "");
        drive_free(drive);
    }
}

TEST(only_a_fill_for_downloaders_goes_on_a_full_link)
{
    for (int is_played = 0; is_played < 2; is_played++) {
        struct drive *drive = ranges_of(32 * MB, MB);
        drive_set(drive, "link.capacity=8Mbit");
        drive->next.facts.audiovisual = is_played;
        take(drive, ONE, 32);
        engine_load(
            drive->engine,
            &(struct load_event){.time_ms = drive->now_ms, .interval_ms = 1000, .user_bytes = MB});
        assert_int_equal(take(drive, OTHER, 4), !is_played);
        drive_free(drive);
    }
}

TEST(nobody_waits_for_the_fill_of_a_file_of_a_few_mb)
{
    for (uint64_t size = 4 * MB; size <= 8 * MB; size *= 2) {
        struct drive *drive = ranges_of(size, MB);
        take(drive, ONE, (int)(size / MB));
        struct request_event request = drive->next.request;
        request.client = SPAN(OTHER);
        request.time_ms = drive->now_ms;
        engine_request(drive->engine, &request);
        struct ask ask;
        assert_true(engine_next_ask(drive->engine, &ask));
        assert_int_equal(ask.sharing.front_bytes > 0, size == 8 * MB);
        drive_free(drive);
    }
}

TEST(a_fill_that_is_read_while_it_arrives_counts_as_taken)
{
    static const uint64_t ranges_read[] = {2, 30};
    for (size_t i = 0; i < COUNT_OF(ranges_read); i++) {
        struct drive *drive = ranges_of(32 * MB, MB);
        take(drive, ONE, 32);
        struct request_event request = drive->next.request;
        request.client = SPAN(OTHER);
        request.time_ms = drive->now_ms;
        engine_request(drive->engine, &request);
        struct ask ask;
        assert_true(engine_next_ask(drive->engine, &ask));
        drive->next.result = RESULT_JOINED;
        assert_int_equal(take(drive, OTHER, (int)ranges_read[i]), 0);
        struct answer answer = {
            .kind = ANSWER_FETCHED, .bytes = 32 * MB, .facts = drive->next.facts};
        answer.facts.status = 200;
        engine_answer(drive->engine, ask.ticket, &answer, drive->now_ms);

        assert_int_equal(drive_count(drive, COUNT_LATE), i);
        assert_int_equal(drive_count(drive, COUNT_USED_BYTES), i * 30 * MB);
        assert_int_equal(drive_count(drive, COUNT_SAVED_MS), 0);
        drive_free(drive);
    }
}

TEST(a_file_that_squid_has_got_by_itself_is_not_asked_for)
{
    struct drive *drive = ranges_of(200 * MB, MB);
    assert_int_equal(take(drive, ONE, 200), 0);
    drive->next.result = RESULT_HIT;
    assert_false(take_at(drive, ONE, MB));
    drive_wait(drive, 1000);
    engine_note_restart(drive->engine); /* so that no holding speaks for the copy */
    assert_int_equal(take(drive, OTHER, 20), 0);
    drive_free(drive);
}

TEST(machines_behind_one_address_show_by_taking_the_same_bytes)
{
    struct drive *drive = ranges_of(64 * MB, MB);
    assert_int_equal(take(drive, ONE, 8), 0);
    assert_int_equal(take(drive, ONE, 8), 5);
    drive->next.request.url = SPAN("http://elsewhere.example/file");
    assert_int_equal(take(drive, ONE, 64), 0);
    assert_int_equal(take(drive, ONE, 64), 1);
    drive_free(drive);
}

TEST(a_file_beyond_the_size_limit_is_not_filled)
{
    struct drive *drive = ranges_of(1200 * MB, 10 * MB);
    assert_int_equal(take(drive, ONE, 120) + take(drive, OTHER, 30), 0);
    drive_free(drive);
}

TEST(a_file_that_squid_did_not_keep_is_not_filled_again)
{
    struct drive *drive = ranges_of(500000, 100000);
    drive_set(drive, "budget.extra_traffic=unlimited");
    assert_int_equal(take(drive, ONE, 1) + take(drive, OTHER, 1), 1);
    for (int i = 0; i < 20; i++) {
        drive_wait(drive, 100 * 1000);
        assert_int_equal(take(drive, OTHER, 5), 0);
    }
    drive_free(drive);
}

TEST(a_fill_is_refunded_by_each_later_range)
{
    struct drive *drive = ranges_of(500000, 20000);
    assert_int_equal(take(drive, ONE, 3) + take(drive, OTHER, 1), 1);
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
    take(drive, ONE, 200);
    assert_int_equal(advised_hosts(drive), 0);
    take(drive, OTHER, 1);
    assert_int_equal(advised_hosts(drive), 1);
    const struct range_host *host = engine_range_hosts(drive->engine)->hosts;
    assert_string_equal(host->name, "site.example");
    assert_int_equal(host->file_bytes, 200 * MB);
    assert_int_equal(host->upstream_bytes, 401 * MB);

    drive->next.fetched_whole = true;
    take(drive, ONE, 1);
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
        cmocka_unit_test(a_lone_client_is_left_alone_and_the_second_starts_the_fill),
        cmocka_unit_test(two_clients_start_a_fill_once_both_have_taken_a_32nd),
        cmocka_unit_test(a_host_whose_files_are_taken_whole_is_filled_for_the_first_client),
        cmocka_unit_test(a_lone_clients_signed_url_is_filled_only_if_it_has_a_store_id),
        cmocka_unit_test(a_host_whose_clients_stop_early_is_not_filled),
        cmocka_unit_test(scattered_ranges_and_a_zips_member_are_left_alone),
        cmocka_unit_test(clients_that_forbid_the_cache_are_left_alone),
        cmocka_unit_test(a_file_that_is_taken_in_open_ranges_is_filled_once_it_has_cost_enough),
        cmocka_unit_test(a_file_that_may_be_changing_is_not_filled),
        cmocka_unit_test(without_icap_nothing_is_filled_that_could_hold_users_up),
        cmocka_unit_test(without_icap_no_film_is_predicted),
        cmocka_unit_test(only_a_fill_for_downloaders_goes_on_a_full_link),
        cmocka_unit_test(nobody_waits_for_the_fill_of_a_file_of_a_few_mb),
        cmocka_unit_test(a_fill_that_is_read_while_it_arrives_counts_as_taken),
        cmocka_unit_test(a_file_that_squid_has_got_by_itself_is_not_asked_for),
        cmocka_unit_test(machines_behind_one_address_show_by_taking_the_same_bytes),
        cmocka_unit_test(a_file_beyond_the_size_limit_is_not_filled),
        cmocka_unit_test(a_file_that_squid_did_not_keep_is_not_filled_again),
        cmocka_unit_test(a_fill_is_refunded_by_each_later_range),
        cmocka_unit_test(a_host_is_advised_until_squid_fetches_its_files_whole),
        cmocka_unit_test(the_evidence_keeps_the_largest_hosts_for_a_week),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
