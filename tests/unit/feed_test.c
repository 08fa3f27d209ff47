#include "unit.h"

#include "wire/feed.h"

#define START "inkling/1 1700000000.250 40 10.0.0.7 TCP_MISS 200 1234 GET http://a.test/x?y=%2520"

TEST(a_line_becomes_a_reply)
{
    char line[] = START " ip=192.0.2.1 via=HIER_DIRECT group=class%204 auth=- purpose=- range=-"
                        " ae=gzip,%20br cc=max-age=60 age=5 vary=Accept-Encoding type=text/html"
                        " length=1000 link=%3C/a%3E";
    struct reply_event event;
    assert_true(feed_parse(line, strlen(line), &event));
    assert_int_equal(event.time_ms, 1700000000250);
    assert_int_equal(event.request.time_ms, 1700000000210);
    assert_span(event.request.client, "10.0.0.7");
    assert_span(event.request.label, "class 4");
    assert_span(event.request.url, "http://a.test/x?y=%20");
    assert_span(event.request.headers[VARY_ACCEPT_ENCODING], "gzip, br");
    assert_span(event.server, "192.0.2.1");
    assert_span(event.facts.links, "</a>");
    assert_true(event.request.is_get && event.facts.storable && event.facts.page);
    assert_false(event.request.authorized || event.request.ranged || event.request.speculative);
    assert_int_equal(event.bytes, 1234);
    assert_int_equal(event.facts.size, 1000);
    assert_int_equal(event.facts.lifetime_s, 60);
    assert_int_equal(event.facts.age_s, 5);
    assert_int_equal(event.facts.vary, 1 << VARY_ACCEPT_ENCODING);
}

TEST(pairs_may_be_unknown_or_out_of_order)
{
    char line[] = START " range=bytes=1- new=1 purpose=prefetch auth=1 ua=100%zz%4";
    struct reply_event event;
    assert_true(feed_parse(line, strlen(line), &event));
    assert_true(event.request.authorized && event.request.ranged && event.request.speculative);
    assert_span(event.request.headers[VARY_USER_AGENT], "100%zz%4");
}

TEST(a_parent_is_not_taken_for_the_origin)
{
    char line[] = START " ip=10.0.0.1 via=FIRSTUP_PARENT";
    struct reply_event event;
    assert_true(feed_parse(line, strlen(line), &event));
    assert_span(event.server, "");
}

TEST(bad_lines_are_refused)
{
    const char *lines[] = {
        "",
        "1700000000.250 40 10.0.0.7 TCP_MISS/200 1234 GET http://a.test/ - HIER_NONE/- -",
        "inkling/2 1.000 40 ::1 TCP_MISS 200 1 GET http://a.test/",
        "inkling/1 1.000 -4 ::1 TCP_MISS 200 1 GET http://a.test/",
        "inkling/1 1.000 40 ::1 TCP_MISS 2000 1 GET http://a.test/",
        "inkling/1 1.000 40 ::1 TCP_MISS 200 99999999999999999999 GET http://a.test/",
        "inkling/1 1.000 40 ::1 TCP_MISS 200 1 GET",
    };
    for (size_t at = 0; at < COUNT_OF(lines); at++) {
        char *line = alloc_string(lines[at]);
        struct reply_event event;
        assert_false(feed_parse(line, strlen(line), &event));
        free(line);
    }
}

TEST(result_tags_keep_their_meaning_under_a_suffix)
{
    const struct {
        const char *tag;
        enum cache_result result;
        bool aborted;
    } cases[] = {
        {"TCP_MISS", RESULT_MISS, false},
        {"TCP_MISS_TIMEDOUT", RESULT_MISS, true},
        {"TCP_MEM_HIT_ABORTED", RESULT_HIT, true},
        {"TCP_IMS_HIT", RESULT_HIT, false},
        {"TCP_REFRESH_UNMODIFIED", RESULT_REVALIDATED, false},
        {"TCP_REFRESH_MODIFIED", RESULT_MISS, false},
        {"TCP_CF_HIT", RESULT_JOINED, false},
        {"TCP_DENIED", RESULT_LOCAL, false},
        {"NONE_NONE", RESULT_LOCAL, false},
    };
    for (size_t at = 0; at < COUNT_OF(cases); at++) {
        bool aborted;
        assert_int_equal(feed_result(span_of(cases[at].tag), &aborted), cases[at].result);
        assert_int_equal(aborted, cases[at].aborted);
    }
}

TEST(a_tunnels_line_has_its_bytes_and_waits)
{
    char line[] = "inkling/1 1700000000.250 900 10.0.0.7 TCP_TUNNEL 200 5000 CONNECT a.test:443"
                  " via=HIER_DIRECT squid=east unshown=yes dns=35";
    struct reply_event event;
    assert_true(feed_parse(line, strlen(line), &event));
    assert_true(event.request.tunnel && event.unshown && event.result == RESULT_MISS);
    assert_span(event.request.url, "a.test:443");
    assert_span(event.request.squid, "east");
    assert_int_equal(event.bytes, 5000);
    assert_int_equal(event.time_ms - event.request.time_ms, 900);
    assert_int_equal(event.dns_ms, 35);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_line_becomes_a_reply),
        cmocka_unit_test(pairs_may_be_unknown_or_out_of_order),
        cmocka_unit_test(a_parent_is_not_taken_for_the_origin),
        cmocka_unit_test(a_tunnels_line_has_its_bytes_and_waits),
        cmocka_unit_test(bad_lines_are_refused),
        cmocka_unit_test(result_tags_keep_their_meaning_under_a_suffix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
