#include "unit.h"

#include "wire/http/cache_status.h"

#define READ(headers) cache_status_read(SPAN("HTTP/1.1 200 OK\r\n" headers "\r\n"))

TEST(only_the_last_cache_is_ours)
{
    assert_true(READ("X-Cache: MISS from cdn\r\nX-Cache: HIT from squid\r\n").hit);
    assert_true(READ("Cache-Status: cdn;fwd=miss, squid;hit;detail=match\r\n").hit);
    assert_false(READ("Cache-Status: cdn;hit\r\nX-Cache: MISS from squid\r\n").hit);
    assert_false(READ("X-Cache: HIT from cdn\r\nCache-Status: squid;detail=mismatch\r\n").hit);
    assert_false(READ("").hit);
}

TEST(the_cache_above_is_the_one_next_to_ours)
{
    assert_span(READ("X-Cache: HIT from parent\r\nX-Cache: MISS from squid\r\n").hit_above,
                "HIT from parent");
    assert_span(READ("X-Cache: HIT from cdn, MISS from parent, MISS from squid\r\n").hit_above, "");
}

TEST(a_verdict_from_upstream_is_not_believed)
{
    assert_int_equal(READ(CACHE_STATUS_HEADER ": HIER_NONE -\r\nConnection: close\r\n").route,
                     ROUTE_UNKNOWN);
    assert_int_equal(READ(CACHE_STATUS_HEADER
                          ": HIER_NONE -\r\nConnection: close\r\n" CACHE_STATUS_HEADER
                          ": TIMEOUT_HIER_DIRECT -\r\n")
                         .route,
                     ROUTE_DIRECT);
    struct cache_status parents_denial =
        READ("X-Squid-Error: ERR_ACCESS_DENIED 0\r\n" CACHE_STATUS_HEADER ": FIRSTUP_PARENT -\r\n");
    assert_int_equal(parents_denial.route, ROUTE_PEER);
    assert_false(parents_denial.denied || parents_denial.own_page);
}

TEST(errors_are_named_with_an_old_snippet_too)
{
    assert_true(READ("X-Squid-Error: ERR_ACCESS_DENIED 0\r\n").denied);
    assert_true(READ(CACHE_STATUS_HEADER ": HIER_NONE ERR_FORWARDING_DENIED\r\n").denied);
    assert_true(READ(CACHE_STATUS_HEADER ": HIER_NONE ERR_DNS_FAIL\r\n").unresolved);
    struct cache_status large = READ(CACHE_STATUS_HEADER ": HIER_DIRECT ERR_TOO_BIG finishes\r\n");
    assert_true(large.too_large && large.own_page && large.finishes && !large.collapses);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_the_last_cache_is_ours),
        cmocka_unit_test(the_cache_above_is_the_one_next_to_ours),
        cmocka_unit_test(a_verdict_from_upstream_is_not_believed),
        cmocka_unit_test(errors_are_named_with_an_old_snippet_too),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
