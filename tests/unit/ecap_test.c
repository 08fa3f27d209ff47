#include "unit.h"

#include "base/alloc.h"
#include "wire/ecap.h"
#include "wire/feed.h"

#define START ECAP_MARK "\n10.0.0.7\nclass 4\nnorth\n"

TEST(a_datagram_becomes_a_request)
{
    struct http_scratch scratch;
    struct request_event event;
    assert_true(ecap_parse(SPAN(START "GET http://a.test/x?y HTTP/1.1\nAccept-Encoding:gzip\n"
                                      "Range:bytes=5-\naccept-encoding:br\n"),
                           &event, &scratch));
    assert_span(event.client, "10.0.0.7");
    assert_span(event.label, "class 4");
    assert_span(event.squid, "north");
    assert_span(event.url, "http://a.test/x?y");
    assert_span(event.headers[VARY_ACCEPT_ENCODING], "gzip, br");
    assert_true(event.is_get && event.ranged);
    assert_false(event.authorized || event.speculative);
}

TEST(a_part_of_a_datagram_is_refused)
{
    const struct span whole = SPAN(START "GET http://a.test/ HTTP/1.1\n");
    struct http_scratch scratch;
    struct request_event event;
    for (size_t length = 0; length <= whole.length; length++)
        assert_int_equal(ecap_parse(span_first(whole, length), &event, &scratch),
                         length == whole.length);
    assert_false(ecap_parse(span_after(whole, 1), &event, &scratch));
}

TEST(the_module_and_the_daemon_use_the_same_names)
{
    const char *const copied[] = {ECAP_COPIED_HEADERS};
    assert_true(COUNT_OF(copied) >= VARY_HEADER_COUNT);
    for (enum vary_header header = 0; header < VARY_HEADER_COUNT; header++)
        assert_string_equal(copied[header], vary_header_name(header));
    assert_string_equal(ECAP_LABEL_NAME, GROUP_LABEL_NAME);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_datagram_becomes_a_request),
        cmocka_unit_test(a_part_of_a_datagram_is_refused),
        cmocka_unit_test(the_module_and_the_daemon_use_the_same_names),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
