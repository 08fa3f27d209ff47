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

static enum joining meet(struct under_way *board, struct request_event request)
{
    return under_way_meet(board, &request).joining;
}

TEST(a_user_waits_until_the_head_is_in)
{
    struct under_way *board = under_way_new(false, 1);
    struct posting *posting = post(board, 0);
    assert_null(post(board, 0));
    struct request_event request = request_after(10);
    struct meeting meeting = under_way_meet(board, &request);
    struct meeting other = meeting;
    under_way_review(board, &meeting, START_MS + 20);
    assert_int_equal(meeting.joining, JOINING_LATER);

    under_way_note_progress(posting, (struct arrival){.size = 1});
    under_way_review(board, &meeting, START_MS + 20);
    assert_int_equal(meeting.joining, JOINING_UNASKED);
    assert_int_equal(meet(board, request_after(20)), JOINING_UNASKED);
    under_way_withdraw(board, posting);
    under_way_review(board, &other, START_MS + 20);
    assert_int_equal(other.joining, JOINING_UNASKED);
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
        assert_int_equal(meet(board, others[i]), JOINING_UNASKED);
    assert_int_equal(under_way_audience(posting).awaited_until_ms, 0);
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
        struct posting *posting = post(board, cases[i].expected_ms);
        assert_int_equal(meet(board, request_after(0)),
                         cases[i].wait_ms ? JOINING_LATER : JOINING_UNASKED);
        assert_int_equal(under_way_audience(posting).awaited_until_ms, START_MS + cases[i].wait_ms);
        assert_int_equal(meet(board, request_after(cases[i].wait_ms)), JOINING_UNASKED);
        under_way_free(board);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_user_waits_until_the_head_is_in),
        cmocka_unit_test(nobody_waits_for_what_would_not_serve_them),
        cmocka_unit_test(the_wait_fits_the_origin_and_is_not_renewed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
