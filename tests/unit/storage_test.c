#include "unit.h"

#include "squid/storage.h"
#include "wire/http/http.h"

#define NOW_S 784111777
#define OK "HTTP/1.1 200 OK\n"
#define AN_HOUR_OLD "Last-Modified: Sun, 06 Nov 1994 07:49:37 GMT\n"

static struct storage *storage_of(const char *text)
{
    struct squid_conf conf = {0};
    struct error error;
    assert_true(squid_conf_read_text(&conf, span_of(text), "squid.conf", &error));
    struct storage *storage = storage_new(&conf);
    squid_conf_free(&conf);
    return storage;
}

/* 0 if it is not stored. */
static uint32_t lifetime(const char *conf, const char *url, const char *head)
{
    struct storage *storage = conf ? storage_of(conf) : storage_new(NULL);
    struct reply_facts facts;
    struct http_scratch scratch;
    assert_true(http_parse_reply(span_of(head), NOW_S, &facts, &scratch));
    storage_judge(storage, span_of(url), &facts);
    storage_free(storage);
    return facts.storable ? facts.lifetime_s : 0;
}

TEST(the_first_matching_pattern_gives_the_lifetime)
{
    const char *conf = "refresh_pattern -i \\.ts$ 10 50% 20\nrefresh_pattern . 0 10% 4320\n";
    assert_int_equal(lifetime(conf, "http://a.test/1.TS", OK), 600);
    assert_int_equal(lifetime(conf, "http://a.test/1.ts", OK AN_HOUR_OLD), 1200);
    assert_int_equal(lifetime(conf, "http://a.test/1.js", OK AN_HOUR_OLD), 360);
    assert_int_equal(lifetime(conf, "http://a.test/1.js", OK), 0);
    assert_int_equal(lifetime(conf, "http://a.test/1.ts", OK "Cache-Control: max-age=5"), 5);
    assert_int_equal(lifetime("", "http://a.test/?q", OK AN_HOUR_OLD), 720);
    assert_int_equal(lifetime(NULL, "http://a.test/?q", OK AN_HOUR_OLD), 0);
}

TEST(overrides_stop_at_what_may_be_one_users)
{
    const char *conf = "refresh_pattern . 10 1% 20 override-expire override-lastmod "
                       "ignore-private ignore-no-store\n";
    const char *url = "http://a.test/";
    assert_int_equal(lifetime(conf, url, OK "Cache-Control: max-age=0"), 600);
    assert_int_equal(lifetime(conf, url, OK AN_HOUR_OLD), 600);
    assert_int_equal(lifetime(conf, url, OK "Cache-Control: max-age=2, must-revalidate"), 2);
    assert_int_equal(lifetime(conf, url, OK "Cache-Control: private"), 0);
    assert_int_equal(lifetime(conf, url, OK "Cache-Control: no-store"), 0);
}

static bool admits(const char *conf, const char *url)
{
    struct storage *storage = storage_of(conf);
    bool admitted = storage_admits(storage, span_of(url));
    storage_free(storage);
    return admitted;
}

TEST(rules_count_where_the_url_alone_decides)
{
#define ACLS                                                                                       \
    "acl bank dstdomain .bank.test\nacl iso urlpath_regex -i \\.iso$\nacl lab src 10.0.0.1\n"
    assert_false(admits(ACLS "cache deny bank", "http://www.bank.test/"));
    assert_true(admits(ACLS "cache deny bank", "http://a.test/"));
    assert_false(admits(ACLS "store_miss deny !bank iso", "http://a.test/x.ISO"));
    assert_true(admits(ACLS "store_miss deny !bank iso", "http://bank.test/x.iso"));
    assert_true(admits(ACLS "cache deny bank lab", "http://bank.test/"));
    assert_true(admits(ACLS "cache allow lab\ncache deny all", "http://a.test/"));
    assert_false(admits(ACLS "cache allow iso", "http://a.test/"));
}

static struct storage_limits limits_of(const char *conf)
{
    struct storage *storage = storage_of(conf);
    struct storage_limits limits = storage_limits(storage);
    storage_free(storage);
    return limits;
}

TEST(the_size_limit_is_that_of_the_most_generous_store)
{
    assert_near((double)limits_of("").object_bytes, 512 << 10, 1024);
    assert_near((double)limits_of("maximum_object_size 1 GB").object_bytes, 512 << 10, 1024);
    assert_near((double)limits_of("cache_dir ufs /c 100 16 256").object_bytes, 4 << 20, 1024);
    const char *two = "cache_dir rock /r 100 max-size=32768\ncache_dir aufs /c 9000 16 256\n"
                      "maximum_object_size 300 MB\n";
    assert_near((double)limits_of(two).object_bytes, 300 << 20, 1024);
    assert_false(limits_of(two).ignores_uses);
    assert_true(limits_of("cache_dir rock /r 100").ignores_uses);
}

TEST(a_transfer_is_finished_by_the_three_quick_abort_settings)
{
    static const struct {
        const char *lines;
        uint64_t done_kb; /* of 1,000 */
        bool finishes;
    } cases[] = {
        {"", 980, false},
        {"", 990, true},
        {"quick_abort_min -1 KB", 1, true},
        {"range_offset_limit none", 1, true},
        {"quick_abort_min 1 MB", 1, true},
        {"quick_abort_min 500", 400, false},
        {"quick_abort_min 500", 600, true},
        {"quick_abort_max 800 KB\nquick_abort_pct 10", 150, false},
        {"quick_abort_max 800 KB\nquick_abort_pct 10", 250, true},
        {"quick_abort_max 800 KB\nquick_abort_pct 30", 250, false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_int_equal(storage_finishes(limits_of(cases[i].lines).quick_abort,
                                          cases[i].done_kb << 10, 1000 << 10),
                         cases[i].finishes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_matching_pattern_gives_the_lifetime),
        cmocka_unit_test(overrides_stop_at_what_may_be_one_users),
        cmocka_unit_test(rules_count_where_the_url_alone_decides),
        cmocka_unit_test(the_size_limit_is_that_of_the_most_generous_store),
        cmocka_unit_test(a_transfer_is_finished_by_the_three_quick_abort_settings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
