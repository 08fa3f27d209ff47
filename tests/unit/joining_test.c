#include "unit.h"

#include "daemon/intake/joining.h"
#include "wire/http/http.h"

#define MB UINT64_C(1000000)

enum {
    NOW_MS = 100000
};

/* 100 MB, of which 10 have come in 10 s. */
static struct shared_transfer transfer_in(bool memory, uint64_t front_bytes)
{
    return (struct shared_transfer){
        .sharing = {memory ? UINT64_MAX : MB, front_bytes, .may_be_outrun = true},
        .progress = {100 * MB, 10 * MB, NOW_MS, .is_unread = true},
        .began_ms = NOW_MS - 10000,
        .has_head = true,
    };
}

static struct request_event asking(const char *range)
{
    struct request_event request = {.time_ms = NOW_MS};
    http_note_range(&request, span_of(range));
    return request;
}

static enum joining decide(struct shared_transfer *transfer, const char *range)
{
    struct request_event request = asking(range);
    return joining_decide(transfer, &request);
}

TEST(a_range_joins_only_where_nobody_can_hold_it_up)
{
    static const struct {
        const char *range;
        enum joining on_disk;
        enum joining in_memory;
    } cases[] = {
        {"bytes=0-99", JOINING_NOW, JOINING_NOW},
        {"bytes=9000000-9999999", JOINING_NOW, JOINING_NOW},
        {"bytes=9000000-10000000", JOINING_NOW, JOINING_NEVER},
        {"bytes=0-", JOINING_UNASKED, JOINING_NEVER},
        {"bytes=10500000-", JOINING_NOW, JOINING_NEVER},
        {"bytes=11000000-", JOINING_NEVER, JOINING_NEVER},
        {"bytes=-100", JOINING_NEVER, JOINING_NEVER},
        {"bytes=0-1,9000-9001", JOINING_NEVER, JOINING_NEVER},
        {"bytes=99999999999999999999-", JOINING_NEVER, JOINING_NEVER},
        {"", JOINING_UNASKED, JOINING_UNASKED},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct shared_transfer on_disk = transfer_in(false, 0);
        struct shared_transfer in_memory = transfer_in(true, 0);
        assert_int_equal(decide(&on_disk, cases[i].range), cases[i].on_disk);
        assert_int_equal(decide(&in_memory, cases[i].range), cases[i].in_memory);
    }
}

TEST(in_memory_those_whom_squid_would_serve_apart_stay_apart)
{
    struct shared_transfer transfer = transfer_in(true, 0);
    assert_int_equal(decide(&transfer, "bytes=0-99"), JOINING_NOW);
    assert_int_equal(decide(&transfer, ""), JOINING_NEVER);

    transfer = transfer_in(true, 20 * MB);
    assert_int_equal(decide(&transfer, ""), JOINING_UNASKED);
    assert_int_equal(decide(&transfer, ""), JOINING_UNASKED);
    assert_int_equal(decide(&transfer, "bytes=0-99"), JOINING_NEVER);

    transfer = transfer_in(true, 0);
    transfer.progress.size = 12 * MB;
    assert_int_equal(decide(&transfer, "bytes=0-"), JOINING_UNASKED);
    assert_int_equal(decide(&transfer, "bytes=0-"), JOINING_NEVER);
    assert_int_equal(decide(&transfer, ""), JOINING_NEVER);
}

TEST(only_a_downloader_near_the_front_waits)
{
    struct shared_transfer transfer = transfer_in(false, 20 * MB);
    struct request_event browser = asking("bytes=20000000-20999999");
    browser.referrer = SPAN("http://site.test/");
    assert_int_equal(joining_decide(&transfer, &browser), JOINING_NEVER);
    assert_int_equal(decide(&transfer, "bytes=20000000-"), JOINING_NEVER);
    assert_int_equal(decide(&transfer, "bytes=33000000-33999999"), JOINING_NEVER);
    assert_int_equal(decide(&transfer, "bytes=25000000-25999999"), JOINING_LATER);
    assert_int_equal(decide(&transfer, "bytes=33000000-33999999"), JOINING_LATER);
}

TEST(a_wait_ends_with_the_range_or_a_stall_or_its_limit)
{
    struct byte_range range = asking("bytes=20000000-20999999").range;
    struct shared_transfer transfer = transfer_in(false, 20 * MB);
    assert_int_equal(joining_review(&transfer, range, NOW_MS, NOW_MS + 14000), JOINING_LATER);
    assert_int_equal(joining_review(&transfer, range, NOW_MS, NOW_MS + 15000), JOINING_NEVER);

    transfer = transfer_in(true, 20 * MB);
    assert_int_equal(joining_review(&transfer, range, NOW_MS, NOW_MS + 2000), JOINING_LATER);
    assert_int_equal(joining_review(&transfer, range, NOW_MS, NOW_MS + 3500), JOINING_NEVER);
    assert_int_equal(decide(&transfer, "bytes=20000000-20999999"), JOINING_NEVER);
    transfer.progress.body_bytes = 21 * MB;
    assert_int_equal(joining_review(&transfer, range, NOW_MS, NOW_MS + 3500), JOINING_NOW);
}

TEST(after_a_wait_in_vain_nobody_waits_for_what_cannot_come_in_time)
{
    struct shared_transfer transfer = transfer_in(false, 30 * MB);
    struct byte_range far = asking("bytes=30000000-30999999").range;
    assert_int_equal(decide(&transfer, "bytes=30000000-30999999"), JOINING_LATER);
    assert_int_equal(joining_review(&transfer, far, NOW_MS - 15000, NOW_MS), JOINING_NEVER);
    assert_int_equal(decide(&transfer, "bytes=31000000-31999999"), JOINING_NEVER);
    assert_int_equal(decide(&transfer, "bytes=20000000-20999999"), JOINING_LATER);
}

TEST(a_probe_keeps_no_range_from_a_copy)
{
    struct shared_transfer transfer = {.progress.size = 100 * MB};
    assert_int_equal(decide(&transfer, "bytes=9000-"), JOINING_UNASKED);
    assert_int_equal(decide(&transfer, "bytes=0-"), JOINING_UNASKED);
}

TEST(a_fill_is_outrun_when_ranges_pass_it_by_and_hardly_any_join)
{
    struct shared_transfer transfer = transfer_in(false, 0);
    decide(&transfer, "bytes=50000000-55999999");
    assert_false(joining_is_outrun(&transfer));
    decide(&transfer, "bytes=60000000-60999999");
    assert_true(joining_is_outrun(&transfer));
    decide(&transfer, "bytes=0-999999");
    assert_false(joining_is_outrun(&transfer));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_range_joins_only_where_nobody_can_hold_it_up),
        cmocka_unit_test(in_memory_those_whom_squid_would_serve_apart_stay_apart),
        cmocka_unit_test(only_a_downloader_near_the_front_waits),
        cmocka_unit_test(a_wait_ends_with_the_range_or_a_stall_or_its_limit),
        cmocka_unit_test(after_a_wait_in_vain_nobody_waits_for_what_cannot_come_in_time),
        cmocka_unit_test(a_probe_keeps_no_range_from_a_copy),
        cmocka_unit_test(a_fill_is_outrun_when_ranges_pass_it_by_and_hardly_any_join),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
