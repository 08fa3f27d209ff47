#include "unit.h"

#include "base/address.h"
#include "base/containers/backoff.h"
#include "base/containers/table.h"
#include "base/hash.h"
#include "base/units.h"
#include "base/url.h"

static double quantity(enum unit_kind kind, const char *text)
{
    double value;
    return units_parse(kind, span_of(text), &value) ? value : -1;
}

TEST(quantities_read_as_people_write_them)
{
    assert_near(quantity(UNIT_SIZE, "10 MB"), 10 << 20, 0);
    assert_near(quantity(UNIT_SIZE, "10mb"), 10 << 20, 0);
    assert_near(quantity(UNIT_SIZE, "1.5GiB"), 3 << 29, 0);
    assert_near(quantity(UNIT_DURATION, "5 Minutes"), 300000, 0);
    assert_near(quantity(UNIT_SHARE, "10 %"), 0.1, 0);
    assert_near(quantity(UNIT_RATE, "100Mbit"), 12.5e6, 0);
    assert_near(quantity(UNIT_RATE, "8Mb/s"), 1e6, 0);
    assert_near(quantity(UNIT_RATE, "8MB/s"), 8 << 20, 0);
}

TEST(ambiguous_quantities_are_refused)
{
    assert_near(quantity(UNIT_DURATION, "5"), -1, 0);
    assert_near(quantity(UNIT_SHARE, "10"), -1, 0);
    assert_near(quantity(UNIT_RATE, "100"), -1, 0);
    assert_near(quantity(UNIT_SIZE, "1,5GB"), -1, 0);
    assert_near(quantity(UNIT_SIZE, "-1"), -1, 0);
    assert_near(quantity(UNIT_SIZE, "MB"), -1, 0);
}

TEST(numbers_do_not_wrap)
{
    uint64_t value;
    assert_true(span_to_number(SPAN("9223372036854775807"), &value));
    assert_false(span_to_number(SPAN("9223372036854775808"), &value));
    assert_false(span_to_number(SPAN("18446744073709551617"), &value));
    assert_false(span_to_number(SPAN(""), &value));
}

static bool is_private(const char *text)
{
    struct address address;
    assert_true(address_parse(span_of(text), &address));
    struct networks networks = networks_private();
    return networks_contain(&networks, &address);
}

TEST(private_addresses_are_known_in_every_spelling)
{
    const char *private[] = {"127.8.9.1", "10.0.0.1",        "172.31.255.255", "169.254.1.1",
                             "0.0.0.0",   "::ffff:10.1.1.1", "[::1]",          "fe80::1%eth0",
                             "fd00::5",   "100.64.0.1"};
    for (size_t i = 0; i < COUNT_OF(private); i++)
        assert_true(is_private(private[i]));
    assert_false(is_private("172.32.0.1"));
    assert_false(is_private("2001:db8::1"));
}

TEST(networks_and_endpoints_print_as_they_read)
{
    struct network network;
    assert_true(network_parse(SPAN("192.0.2.77/26"), &network));
    assert_string_equal(network_format(&network).text, "192.0.2.64/26");
    assert_false(network_parse(SPAN("192.0.2.0/33"), &network));
    assert_false(network_parse(SPAN("192.0.2.0/"), &network));

    struct endpoint endpoint;
    assert_true(endpoint_parse(SPAN("[::1]:80"), &endpoint));
    assert_string_equal(endpoint_format(&endpoint).text, "[::1]:80");
    assert_false(endpoint_parse(SPAN("::1:80"), &endpoint));
    assert_false(endpoint_parse(SPAN("127.0.0.1:65536"), &endpoint));
}

TEST(urls_split_or_are_refused)
{
    struct url url;
    assert_true(url_parse(SPAN("https://[::1]:8443/a?b"), &url));
    assert_span(url.host, "[::1]");
    assert_span(url.origin, "https://[::1]:8443");
    assert_true(url_parse(SPAN("https://host"), &url));
    assert_span(url.path, "");

    const char *refused[] = {"ftp://a/",      "http://u:p@a/", "http:///x",   "http://a/b c",
                             "http://a/\r\n", "host:443",      "http://a:x/", "http://[::1/"};
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        assert_false(url_parse(span_of(refused[i]), &url));

    assert_true(url_host_within(SPAN("www.Example.com."), SPAN("example.com")));
    assert_false(url_host_within(SPAN("badexample.com"), SPAN("example.com")));
}

TEST(a_table_agrees_with_a_plain_array)
{
    enum {
        KEYS = 3000
    };
    static uint32_t slots[KEYS];
    struct table table;
    table_init(&table, 16);
    uint64_t random = 1;
    uint32_t count = 0;
    for (int step = 0; step < 100000; step++) {
        uint64_t pick = random_next(&random) % KEYS;
        assert_int_equal(table_find(&table, hash_mix(pick)), slots[pick]);
        if (slots[pick]) {
            table_remove(&table, slots[pick]);
            assert_null(table_peek(&table, slots[pick]));
            slots[pick] = 0;
            count--;
        } else {
            slots[pick] = table_add(&table, hash_mix(pick));
            count++;
        }
        assert_int_equal(table.count, count);
    }
    assert_true(table.end <= KEYS + 1);
    table_free(&table);
}

TEST(a_back_off_doubles_from_its_threshold_up_to_its_longest)
{
    const struct backoff backoff = {.threshold = 3, .first = 30, .longest = 200};
    const uint32_t waits[] = {0, 0, 0, 30, 60, 120, 200, 200};
    for (uint32_t failures = 0; failures < COUNT_OF(waits); failures++)
        assert_int_equal(backoff_wait(backoff, failures), waits[failures]);
}

TEST(a_back_off_does_not_wrap)
{
    const struct backoff backoff = {.threshold = 1, .first = 1U << 31, .longest = UINT32_MAX};
    for (uint32_t failures = 2; failures < 200; failures++)
        assert_int_equal(backoff_wait(backoff, failures), UINT32_MAX);
    assert_int_equal(backoff_wait(backoff, UINT32_MAX), UINT32_MAX);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(quantities_read_as_people_write_them),
        cmocka_unit_test(ambiguous_quantities_are_refused),
        cmocka_unit_test(numbers_do_not_wrap),
        cmocka_unit_test(private_addresses_are_known_in_every_spelling),
        cmocka_unit_test(networks_and_endpoints_print_as_they_read),
        cmocka_unit_test(urls_split_or_are_refused),
        cmocka_unit_test(a_table_agrees_with_a_plain_array),
        cmocka_unit_test(a_back_off_doubles_from_its_threshold_up_to_its_longest),
        cmocka_unit_test(a_back_off_does_not_wrap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
