#include "unit.h"

#include "base/buffer.h"
#include "wire/http/freshness.h"
#include "wire/http/http.h"

#include <stdio.h>

#define OK "HTTP/1.1 200 OK\r\n"
#define NOW "Sun, 06 Nov 1994 08:49:37 GMT"
#define IN_AN_HOUR "Sun, 06 Nov 1994 09:49:37 GMT"

enum {
    NOW_S = 784111777
};

/* The Link header of the result must not be used. */
static struct reply_facts judge(const char *head)
{
    struct http_scratch scratch;
    struct reply_facts facts;
    assert_true(http_parse_reply(span_of(head), NOW_S, &facts, &scratch));
    facts.links = (struct span){0};
    return facts;
}

TEST(a_request_gives_its_url_and_vary_values)
{
    struct http_scratch scratch;
    struct request_event event;
    assert_true(
        http_parse_request(SPAN("GET http://a.test/?q HTTP/1.1\r\naccept-encoding: gzip,br\r\n"
                                "Accept: a\r\nProxy-Authorization: x\r\nAccept: b\r\n"
                                "Accept: c\r\n\r\nRange: body\r\n"),
                           &event, &scratch));
    assert_span(event.url, "http://a.test/?q");
    assert_span(event.headers[VARY_ACCEPT_ENCODING], "gzip,br");
    assert_span(event.headers[VARY_ACCEPT], "a, b, c");
    assert_span(event.headers[VARY_ORIGIN], "");
    assert_true(event.is_get);
    assert_false(event.authorized || event.ranged || event.speculative);

    assert_true(http_parse_request(SPAN("HEAD https://a.test HTTP/1.1\nAUTHORIZATION: x\n"
                                        "Range: bytes=1-\nSec-Purpose: prefetch\n"),
                                   &event, &scratch));
    assert_true(event.authorized && event.ranged && event.speculative);
    assert_false(event.is_get);
}

TEST(what_is_not_http_is_refused)
{
    const char *heads[] = {
        "", "\r\n", "GET\r\n", "GET /\r\n", "HTTP/1.1 1000\r\n", "HTTP/1.1 x\r\n"};
    for (size_t at = 0; at < COUNT_OF(heads); at++) {
        struct http_scratch scratch;
        struct request_event event;
        struct reply_facts facts;
        assert_false(http_parse_request(span_of(heads[at]), &event, &scratch));
        assert_false(http_parse_reply(span_of(heads[at]), NOW_S, &facts, &scratch));
    }
}

TEST(a_header_is_found_by_its_whole_name)
{
    struct span head = SPAN(OK "X-Cache-Lookup: a\r\nstray\r\nx-cache:  b \r\nX-Cache: c\r\n\r\n");
    assert_span(http_find_header(head, SPAN("X-Cache")), "b");
    assert_span(http_find_header(head, SPAN("X")), "");
}

TEST(dates_read_in_all_three_forms)
{
    const char *good[] = {NOW, "Sunday, 06-Nov-94 08:49:37 GMT", "Sun Nov  6 08:49:37 1994"};
    const char *bad[] = {"0", "Sun, 06 Xyz 1994 08:49:37 GMT", "Sun, 06 Nov 1994 24:49:37 GMT"};
    for (size_t at = 0; at < COUNT_OF(good); at++) {
        int64_t seconds = 0;
        assert_true(freshness_parse_date(span_of(good[at]), &seconds));
        assert_int_equal(seconds, NOW_S);
        assert_false(freshness_parse_date(span_of(bad[at]), &seconds));
    }
}

TEST(lifetimes_follow_their_order_of_precedence)
{
    assert_int_equal(judge(OK "Cache-Control: max-age=5, s-maxage=7\r\n").lifetime_s, 7);
    assert_int_equal(
        judge(OK "Cache-Control: MAX-AGE=5; public\r\nExpires: " IN_AN_HOUR).lifetime_s, 5);
    assert_int_equal(judge(OK "Expires: " IN_AN_HOUR).lifetime_s, 3600);
    assert_int_equal(judge(OK "Cache-Control: max-age=999999999").lifetime_s, 365 * 86400);
    assert_true(judge(OK "Expires: " IN_AN_HOUR).explicit_lifetime);

    struct reply_facts guessed = judge(OK "Last-Modified: Sun, 06 Nov 1994 07:49:37 GMT");
    assert_int_equal(guessed.lifetime_s, 720);
    assert_true(guessed.storable);
    assert_false(guessed.explicit_lifetime);
}

TEST(what_a_shared_cache_may_not_reuse_is_unstorable)
{
    const char *heads[] = {
        OK,
        OK "Cache-Control: max-age=0",
        OK "Cache-Control: max-age=-5",
        OK "Cache-Control: max-age=\"60\"",
        OK "Cache-Control: max-age=60\r\nAge: 60",
        OK "Cache-Control: max-age=60\r\nDate: Sun, 06 Nov 1994 08:40:00 GMT",
        OK "Expires: Sun, 06 Nov 1994 09:49:37 UTC",
        OK "Cache-Control: max-age=60, no-store",
        OK "Cache-Control: no-cache, max-age=60",
        OK "Cache-Control: max-age=60\r\nCache-Control: Private",
        OK "Pragma: no-cache\r\nExpires: " IN_AN_HOUR,
        OK "Expires: 0\r\nLast-Modified: Sun Nov  6 08:49:37 1990",
        "HTTP/1.1 500 Error\r\nCache-Control: max-age=60",
    };
    for (size_t at = 0; at < COUNT_OF(heads); at++)
        assert_false(judge(heads[at]).storable);
    assert_true(judge(OK "Cache-Control: x=\"a, private, b\", max-age=60").storable);
}

TEST(a_directive_that_does_not_fit_still_forbids)
{
    struct buffer head = {0};
    buffer_printf(&head, OK "Cache-Control: max-age=60, x=%09000d\r\nCache-Control: private", 0);
    assert_false(judge(buffer_text(&head)).storable);
    buffer_free(&head);
}

static struct request_event request_with(const char *headers)
{
    static struct http_scratch room;
    static char head[256];
    struct request_event event = {0};
    snprintf(head, sizeof head, "GET http://a.test/ HTTP/1.1\n%s\n", headers);
    assert_true(http_parse_request(span_of(head), &event, &room));
    return event;
}

TEST(a_request_shows_what_it_is_for)
{
    assert_span(request_with("Referer: http://b.test/").referrer, "http://b.test/");
    assert_int_equal(request_with("Accept: text/html,*/*").destination, DESTINATION_PAGE);
    assert_int_equal(request_with("Accept: text/html\nSec-Fetch-Dest: iframe").destination,
                     DESTINATION_FRAME);
    assert_int_equal(request_with("Sec-Fetch-Dest: font").destination, DESTINATION_EMBEDDED);
    assert_true(request_with("Pragma: no-cache").reload);
    assert_false(request_with("Range: bytes=0-").ranged);
}

TEST(a_range_with_every_byte_is_a_whole_reply)
{
    struct reply_facts whole = judge("HTTP/1.1 206 OK\r\nContent-Range: bytes 0-99/100");
    assert_true(whole.status == 200 && whole.whole_range && whole.size == 100);
    assert_int_equal(judge("HTTP/1.1 206 OK\r\nContent-Range: bytes 0-98/100").status, 206);
}

TEST(an_unusual_vary_matters_only_to_a_client_that_sends_the_header)
{
    struct reply_facts facts = judge(OK "Vary: X-Theme, Host");
    assert_int_equal(facts.vary, 0);
    assert_true(facts.unusual_vary & request_with("x-theme: dark").unusual_headers);
    assert_int_equal(request_with("Cookie: a\nSec-Fetch-Mode: cors").unusual_headers, 0);
    assert_int_equal(judge(OK "Vary: X-Api-Key").vary, VARY_OTHER);
    assert_int_equal(judge(OK "Vary: Referer").vary, VARY_OTHER);
    assert_int_equal(judge(OK "Vary: Sec-Purpose").vary, VARY_OTHER);
}

TEST(vary_becomes_a_mask)
{
    assert_int_equal(judge(OK "Vary: accept-encoding\r\nVary: Origin").vary,
                     1 << VARY_ACCEPT_ENCODING | 1 << VARY_ORIGIN);
    assert_int_equal(judge(OK "Vary: Accept,Cookie").vary, 1 << VARY_ACCEPT | VARY_OTHER);
    assert_int_equal(judge(OK "Vary: *").vary, VARY_OTHER);
}

TEST(the_size_is_that_of_the_whole_object)
{
    assert_int_equal(judge(OK "Content-Length: 12").size, 12);
    assert_int_equal(judge("HTTP/1.1 206 P\nContent-Length: 2\nContent-Range: bytes 0-1/90").size,
                     90);
    assert_int_equal(judge("HTTP/1.1 206 P\nContent-Range: bytes 0-1/*").size, 0);
    assert_int_equal(judge(OK "Content-Length: 9223372036854775807").size, UINT64_C(1) << 50);
}

TEST(retry_after_is_a_delay_or_a_date)
{
    assert_int_equal(judge("HTTP/1.1 429 Slow\r\nRetry-After: 30").retry_after_s, 30);
    assert_int_equal(judge("HTTP/1.1 503 Busy\r\nRetry-After: " IN_AN_HOUR).retry_after_s, 3600);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_request_gives_its_url_and_vary_values),
        cmocka_unit_test(what_is_not_http_is_refused),
        cmocka_unit_test(a_header_is_found_by_its_whole_name),
        cmocka_unit_test(dates_read_in_all_three_forms),
        cmocka_unit_test(lifetimes_follow_their_order_of_precedence),
        cmocka_unit_test(what_a_shared_cache_may_not_reuse_is_unstorable),
        cmocka_unit_test(a_directive_that_does_not_fit_still_forbids),
        cmocka_unit_test(a_request_shows_what_it_is_for),
        cmocka_unit_test(a_range_with_every_byte_is_a_whole_reply),
        cmocka_unit_test(an_unusual_vary_matters_only_to_a_client_that_sends_the_header),
        cmocka_unit_test(vary_becomes_a_mask),
        cmocka_unit_test(the_size_is_that_of_the_whole_object),
        cmocka_unit_test(retry_after_is_a_delay_or_a_date),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
