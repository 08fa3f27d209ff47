#include "unit.h"

#include "daemon/intake/under_way.h"

#define URL "http://site.test/film"

enum {
    START_MS = 100000
};

static struct posting *post(struct under_way *board, uint32_t expected_ms)
{
    struct ask ask = {.url = SPAN(URL),
                      .headers[VARY_ACCEPT_ENCODING] = SPAN("gzip"),
                      .vary = 1 << VARY_ACCEPT_ENCODING,
                      .expected_ms = expected_ms,
                      .expected_bytes = 1};
    return under_way_post(board, SPAN("east"), &ask, START_MS);
}

static struct request_event request_after(int64_t delay_ms)
{
    return (struct request_event){.time_ms = START_MS + delay_ms,
                                  .squid = SPAN("east"),
                                  .url = SPAN(URL),
                                  .headers[VARY_ACCEPT_ENCODING] = SPAN("gzip"),
                                  .is_get = true};
}

static struct meeting meet(struct under_way *board, struct request_event request)
{
    return under_way_meet(board, &request, SPAN(""));
}

TEST(a_user_waits_until_the_head_is_in)
{
    struct under_way *board = under_way_new(false, 1);
    struct posting *posting = post(board, 0);
    assert_null(post(board, 0));
    struct meeting meeting = meet(board, request_after(10));
    assert_int_equal(meeting.kind, MEETING_EARLY);
    assert_true(under_way_lacks_head(board, &meeting));

    under_way_note_arrival(posting, 0);
    assert_false(under_way_lacks_head(board, &meeting));
    assert_int_equal(meet(board, request_after(20)).kind, MEETING_NONE);
    under_way_withdraw(board, posting);
    assert_false(under_way_lacks_head(board, &meeting));
    under_way_free(board);
}

TEST(nobody_waits_for_what_would_not_serve_them)
{
    struct under_way *board = under_way_new(true, 1);
    struct posting *posting = post(board, 0);
    struct request_event others[5];
    for (size_t i = 0; i < COUNT_OF(others); i++)
        others[i] = request_after(10);
    others[0].headers[VARY_ACCEPT_ENCODING] = SPAN("br");
    others[1].reload = true;
    others[2].is_get = false;
    others[3].squid = SPAN("west");
    others[4].speculative = true;
    for (size_t i = 0; i < COUNT_OF(others); i++)
        assert_int_equal(meet(board, others[i]).kind, MEETING_NONE);
    assert_int_equal(under_way_awaited_until_ms(posting), 0);
    under_way_free(board);
}

TEST(the_wait_fits_the_origin_and_is_not_renewed)
{
    static const struct {
        uint32_t expected_ms;
        int64_t wait_ms;
    } cases[] = {{0, 800}, {100, 800}, {2000, 3000}, {4500, 5000}, {9000, 0}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct under_way *board = under_way_new(false, 1);
        post(board, cases[i].expected_ms);
        struct meeting first = meet(board, request_after(0));
        assert_int_equal(first.kind, cases[i].wait_ms ? MEETING_EARLY : MEETING_NONE);
        assert_int_equal(first.until_ms, START_MS + cases[i].wait_ms);
        assert_int_equal(meet(board, request_after(cases[i].wait_ms)).kind, MEETING_NONE);
        under_way_free(board);
    }
}

TEST(a_range_passes_by_unless_it_has_arrived)
{
    static const struct {
        const char *head;
        enum meeting_kind kind;
    } cases[] = {
        {"GET\nRange: bytes=0-99\n", MEETING_RANGE_BEHIND},
        {"GET\nRange: bytes=1650-\n", MEETING_RANGE_BEHIND},
        {"GET\nRange: bytes=1700-1800\n", MEETING_RANGE_AHEAD},
        {"GET\nRange: bytes=-100\n", MEETING_RANGE_AHEAD},
        {"GET\nRange: bytes=0-1,9000-9001\n", MEETING_RANGE_AHEAD},
    };
    struct under_way *board = under_way_new(false, 1);
    struct posting *posting = post(board, 0);
    struct request_event request = request_after(10000);
    request.ranged = true;
    under_way_note_get(posting);
    assert_int_equal(under_way_meet(board, &request, span_of(cases[0].head)).kind,
                     MEETING_RANGE_AHEAD);
    under_way_note_arrival(posting, 1600);
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_int_equal(under_way_meet(board, &request, span_of(cases[i].head)).kind,
                         cases[i].kind);

    /* At 10 MB a second, a quarter of a second is 2.5 MB. */
    under_way_note_arrival(posting, 10000000);
    request.time_ms = START_MS + 1000;
    assert_int_equal(under_way_meet(board, &request, SPAN("GET\nRange: bytes=12400000-\n")).kind,
                     MEETING_RANGE_BEHIND);
    assert_int_equal(under_way_meet(board, &request, SPAN("GET\nRange: bytes=12600000-\n")).kind,
                     MEETING_RANGE_AHEAD);
    under_way_free(board);
}

TEST(a_probe_keeps_no_range_from_a_copy)
{
    struct under_way *board = under_way_new(false, 1);
    post(board, 0);
    struct request_event request = request_after(1);
    request.ranged = true;
    assert_int_equal(under_way_meet(board, &request, SPAN("GET\nRange: bytes=9000-\n")).kind,
                     MEETING_NONE);
    under_way_free(board);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_user_waits_until_the_head_is_in),
        cmocka_unit_test(nobody_waits_for_what_would_not_serve_them),
        cmocka_unit_test(the_wait_fits_the_origin_and_is_not_renewed),
        cmocka_unit_test(a_range_passes_by_unless_it_has_arrived),
        cmocka_unit_test(a_probe_keeps_no_range_from_a_copy),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
