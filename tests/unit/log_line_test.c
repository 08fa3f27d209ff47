#include "unit.h"

#include "base/hash.h"
#include "wire/log/logformat.h"
#include "wire/log/parser.h"
#include "wire/log/target.h"

#define NATIVE "1700000000.250     40 10.0.0.7 TCP_MEM_HIT/200 1234 GET http://a.test/x"
#define DATE "[14/Nov/2023:22:13:20 +0000]"
#define SQUID_FORMAT "%ts.%03tu %6tr %>a %Ss/%03>Hs %<st %rm %ru %[un %Sh/%<a %mt"

static struct {
    char *text;
    struct log_parser *parser;
    struct log_line line;
    struct buffer url;
    bool cut;
} parsed;

/* The copy has exactly the padding that is promised, so the sanitizer checks that promise. */
static enum log_format parse_span(const char *logformat, struct span text)
{
    struct error error;
    struct logformat *custom = logformat ? logformat_new(logformat, &error) : NULL;
    assert_true(custom || !logformat);
    if (parsed.parser)
        log_parser_free(parsed.parser);
    struct log_parser *parser = parsed.parser = log_parser_new(custom);
    parsed.text = alloc_resize(parsed.text, text.length + SCAN_PADDING, 1);
    memset(parsed.text, '7', text.length + SCAN_PADDING);
    memcpy(parsed.text, text.data, text.length);
    enum log_format format =
        log_parse_last(parser, parsed.text, text.length, &parsed.line, &parsed.cut);
    buffer_clear(&parsed.url);
    if (format != FORMAT_UNKNOWN) {
        target_traits(parsed.line.url);
        target_add(&parsed.url, &parsed.line);
    }
    logformat_free(custom);
    return format;
}

static enum log_format parse(const char *logformat, const char *text)
{
    return parse_span(logformat, span_of(text));
}

#define assert_url(expected) assert_span(buffer_span(&parsed.url), expected)

TEST(a_native_line_starts_at_its_stamp_minus_its_duration)
{
    const char *formats[] = {NULL, SQUID_FORMAT, "logformat mine " SQUID_FORMAT};
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        assert_int_equal(parse(formats[i], NATIVE " Ann Lee HIER_NONE/- text/html"),
                         i ? FORMAT_CUSTOM : FORMAT_SQUID);
        assert_int_equal(parsed.line.start_ms, 1700000000210);
        assert_int_equal(parsed.line.duration_ms, 40);
        assert_int_equal(parsed.line.bytes, 1234);
        assert_int_equal(parsed.line.status, 200);
        assert_int_equal(parsed.line.result, RESULT_HIT);
        assert_span(parsed.line.client, "10.0.0.7");
        assert_url("http://a.test/x");
        assert_false(parsed.cut || parsed.line.facts);
    }
}

TEST(stamps_may_have_any_precision)
{
    parse(NULL, "785433179.9 0 c TCP_MISS/200 5000000000 GET http://a.test/");
    assert_int_equal(parsed.line.start_ms, 785433179900);
    assert_int_equal(parsed.line.bytes, 5000000000);
    parse(NULL, "1700000099.123456 -3 c TCP_MISS/200 1 GET http://a.test/");
    assert_int_equal(parsed.line.start_ms, 1700000099123);
    parse(NULL, "1700000099.999 0 c TCP_MISS/200 1 GET http://a.test/");
    assert_int_equal(parsed.line.start_ms, 1700000099999);
    assert_int_equal(parse(NULL, "1700000099.9x9 0 c TCP_MISS/200 1 GET /"), FORMAT_UNKNOWN);
}

TEST(raw_bytes_have_one_spelling)
{
    parse(NULL, NATIVE " \xc3\xa9\x01 - HIER_NONE/- -");
    assert_url("http://a.test/x%20%C3%A9%01");
    parse(NULL, "c - - " DATE " \"GET http://a.test/x \\xc3\\xA9\\x01 HTTP/1.1\" 200 1");
    assert_url("http://a.test/x%20%C3%A9%01");
    parse(NULL, "c - - " DATE " \"GET /\\\"a\\x22\"\" 200 1");
    assert_url("http://server.invalid/\"a\"\"");
}

TEST(logged_headers_are_judged)
{
    const char *line = NATIVE " - HIER_NONE/- text/html [Sec-Purpose: prefetch\\r\\n]"
                              " [HTTP/1.1 200 OK\\r\\nCache-Control:%20max-age=60\\r\\n"
                              "Content-Type: text/html\\r\\n\\r\\n]";
    for (int custom = 0; custom < 2; custom++) {
        parse(custom ? SQUID_FORMAT : NULL, line);
        assert_true(parsed.line.request->speculative && parsed.line.facts->storable &&
                    parsed.line.facts->page);
        assert_int_equal(parsed.line.facts->lifetime_s, 60);
    }
    parse("%ts %ru %<st \"%{Cache-Control}<h\" %#{Authorization}>h",
          "9 / 5 \"public, max-age=7\" x");
    assert_true(parsed.line.request->authorized && parsed.line.facts->explicit_lifetime);
    assert_int_equal(parsed.line.facts->lifetime_s, 7);
    parse("%ts %<st %ru", "9 5 http://a.test/a b [Sec-Purpose: prefetch] []");
    assert_true(parsed.line.request->speculative);
    assert_url("http://a.test/a%20b");
}

TEST(request_headers_come_from_every_format_that_has_them)
{
    const char *cases[][2] = {
        {NULL, NATIVE " - HIER_NONE/- - [Referer: http://p.test/\\r\\nUser-Agent: A b\\r\\n] []"},
        {NULL, "c - - " DATE " \"GET /\" 200 1 \"http://p.test/\" \"A b\""},
        {NULL, "inkling/1 9.000 0 c TCP_MISS 200 1 GET http://a.test/ ref=http://p.test/ ua=A%20b"},
        {NULL, "{\"ts\":1700000000,\"url\":\"/\",\"size\":1,\"referer\":\"http:\\/\\/p.test/\","
               "\"http_user_agent\":\"A\\u0020b\"}"},
        {NULL, "ts=1700000000 url=/ size=1 referrer=http://p.test/ user-agent=\"A b\""},
        {"%ts %ru %<st %#{User-Agent}>h %{Referer}>h", "9 / 1 A%20b http://p.test/"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        parse(cases[i][0], cases[i][1]);
        assert_non_null(parsed.line.request);
        assert_span(parsed.line.request->referrer, "http://p.test/");
        assert_span(parsed.line.request->headers[VARY_USER_AGENT], "A b");
    }
    parse("%ts %ru %<st %{Sec-Fetch-Dest}>h", "9 / 1 document");
    assert_int_equal(parsed.line.request->destination, DESTINATION_PAGE);
}

TEST(a_miss_that_went_nowhere_has_joined_a_transfer)
{
    const char *cases[][2] = {
        {NULL, "9 1 c TCP_MISS/200 1 GET http://a.test/ - HIER_NONE/- -"},
        {NULL, "9 1 c TCP_CF_MISS/200 1 GET http://a.test/ Ann HIER_NONE/- -"},
        {NULL, "c - - " DATE " \"GET /\" 200 1 TCP_MISS:HIER_NONE"},
        {NULL, "ts=1700000000 url=/ size=1 a=TCP_MISS b=HIER_NONE"},
        {SQUID_FORMAT, "9.000 1 c TCP_MISS/200 1 GET http://a.test/ - HIER_NONE/- -"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        parse(cases[i][0], cases[i][1]);
        assert_int_equal(parsed.line.result, RESULT_JOINED);
    }
}

TEST(numbers_in_json_may_have_a_point)
{
    parse(NULL, "{\"time\":1700000000250.0,\"url\":\"/\",\"size\":12.0,\"status\":304.0,"
                "\"duration_ms\":40.0}");
    assert_int_equal(parsed.line.start_ms, 1700000000210);
    assert_int_equal(parsed.line.bytes, 12);
    assert_int_equal(parsed.line.status, 304);
    parse(NULL, "{\"time\":1700000000.25,\"url\":\"/\",\"size\":1,\"request_time\":0.040}");
    assert_int_equal(parsed.line.start_ms, 1700000000210);
}

TEST(time_zones_are_taken_out)
{
    const char *lines[] = {
        "c - - " DATE " \"GET /\" 200 1",
        "c - - [15/Nov/2023:03:43:20 +0530] \"GET /\" 200 1",
        "c - - [14/Nov/2023:14:13:20 -0800] \"GET /\" 200 1",
        "c - - [2023-11-14T23:13:20+01:00] \"GET /\" 200 1",
    };
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        assert_int_equal(parse(NULL, lines[i]), FORMAT_COMMON);
        assert_int_equal(parsed.line.start_ms, 1700000000000);
    }
    parse("%{%F %T %z}tl|%tr|%ru|%<st", "2023-11-14 20:13:20 -0200|5|/|1");
    assert_int_equal(parsed.line.start_ms, 1699999999995);
}

TEST(a_virtual_host_is_told_from_a_user_with_spaces)
{
    parse(NULL, "a.test:443 ::1 - Ann Lee " DATE " \"GET /x HTTP/2.0\" 200 1 \"-\" \"a \\\"b\"");
    assert_url("https://a.test/x");
    assert_span(parsed.line.client, "::1");
    parse(NULL, "pc.test - Ann [x] Lee " DATE " \"GET /x HTTP/1.1\" 200 - TCP_HIT:HIER_NONE");
    assert_url("http://server.invalid/x");
    assert_span(parsed.line.client, "pc.test");
    assert_int_equal(parsed.line.result, RESULT_HIT);
}

TEST(a_line_cut_before_its_type_is_noticed)
{
    struct span line = SPAN(NATIVE " - HIER_NONE/- -");
    for (size_t length = 1; length <= line.length; length++) {
        parse_span(NULL, span_first(line, length));
        assert_int_equal(parsed.cut, length < line.length);
    }
}

TEST(a_logformat_is_refused_with_its_fault)
{
    const char *cases[][2] = {{"%ru %<st", "no time"},  {"%ts %<st", "no URL"},
                              {"%ts %ru", "no size"},   {"%ts %{Host>h", "not closed"},
                              {"%ts %", "format code"}, {"", "no time"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        assert_null(logformat_new(cases[i][0], &error));
        assert_contains(error.text, cases[i][1]);
    }
}

TEST(damaged_lines_never_give_an_unprintable_url)
{
    const char *cases[][2] = {
        {NULL, "Nov 14 22:13:20 gate squid[1]: " NATIVE " - HIER_NONE/- - [A: b] [HTTP/1.1 200]"},
        {NULL,
         "<14>1 2023-11-14T22:13:20Z h p - - - v c - u " DATE " \"GET /\\x41\" 200 1 \"\\\"\""},
        {NULL, "inkling/1 1700000000.250 40 c TCP_MISS 200 1 GET http://a.test/ cc=%20 link=-"},
        {SQUID_FORMAT, NATIVE " - HIER_NONE/- -"},
        {NULL, "p | {\"ts\":1700000000,\"a\":{\"url\":\"/\\u00e9\",\"b\":[1,{}]},\"size\":1}"},
        {NULL, "{\"log\":\"ts=1700000000 url=\\\"/a b\\\" size=1 r=TCP_MISS/200\\n\"}"},
        {"[%tl] %{%T}tg \"%\"ru\" %-9<st|%<h", DATE " 10:00:00 \"/a\\\"\" 12  |Age: 1"},
    };
    static const char damage[] = " \t\"\\[]-/.:{},=%09\xff";
    uint64_t seed = 1;
    for (size_t round = 0; round < 20000; round++) {
        const char **chosen = cases[round % COUNT_OF(cases)];
        char *text = alloc_string(chosen[1]);
        size_t length = strlen(text);
        if (round < COUNT_OF(cases))
            assert_int_not_equal(parse(chosen[0], text), FORMAT_UNKNOWN);
        for (size_t i = round % 4; i; i--)
            text[random_next(&seed) % length] = damage[random_next(&seed) % sizeof damage];
        parse_span(chosen[0],
                   (struct span){text, round % 3 ? length : random_next(&seed) % length});
        for (size_t i = 0; i < parsed.url.length; i++)
            assert_in_range(parsed.url.data[i], '!', '~');
        free(text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_native_line_starts_at_its_stamp_minus_its_duration),
        cmocka_unit_test(stamps_may_have_any_precision),
        cmocka_unit_test(raw_bytes_have_one_spelling),
        cmocka_unit_test(logged_headers_are_judged),
        cmocka_unit_test(request_headers_come_from_every_format_that_has_them),
        cmocka_unit_test(a_miss_that_went_nowhere_has_joined_a_transfer),
        cmocka_unit_test(numbers_in_json_may_have_a_point),
        cmocka_unit_test(time_zones_are_taken_out),
        cmocka_unit_test(a_virtual_host_is_told_from_a_user_with_spaces),
        cmocka_unit_test(a_line_cut_before_its_type_is_noticed),
        cmocka_unit_test(a_logformat_is_refused_with_its_fault),
        cmocka_unit_test(damaged_lines_never_give_an_unprintable_url),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    log_parser_free(parsed.parser);
    free(parsed.text);
    buffer_free(&parsed.url);
    return failures;
}
