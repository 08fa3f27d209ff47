#include "unit.h"

#include "squid/connect/diff.h"
#include "squid/connect/marks.h"
#include "squid/snippet/snippet.h"

#include <limits.h>

#define INCLUDE "include /none/inkling.conf\n"
#define LAN "acl lan src 10.0.0.0/255.0.0.0\n"
#define PARENT "cache_peer 10.0.0.1 parent 8080 0"

/* Gives each finding as "line kind check", and the snippet if there is one. */
static void take(const char *text, struct buffer *findings, struct buffer *snippet)
{
    static const char *const kinds[] = {"warning", "fault", "obstacle"};
    struct settings settings;
    struct squid_conf conf = {0};
    struct survey survey;
    struct error error;
    settings_init(&settings);
    assert_true(squid_conf_read_text(&conf, span_of(text), "squid.conf", &error));
    if (survey_take(&survey, &settings, &conf))
        snippet_write(snippet, &survey);
    for (size_t i = 0; i < survey.finding_count; i++) {
        const struct finding *finding = &survey.findings[i];
        assert_true(*finding->fix);
        buffer_printf(findings, "%s%u %s %s", i ? ", " : "", finding->place->line,
                      kinds[finding->kind], finding->check);
    }
    survey_free(&survey);
    squid_conf_free(&conf);
    settings_free(&settings);
}

TEST(findings_name_their_line)
{
    static const char *const cases[][2] = {
        {INCLUDE "acl a urlpath_regex a\ncache deny a\ncache deny all", "4 fault caching"},
        {INCLUDE "no_cache deny all", "2 fault caching"},
        {INCLUDE LAN "cache allow lan\ncache deny all", "4 fault caching"},
        {INCLUDE LAN "cache deny !lan", "3 fault caching"},
        {INCLUDE LAN "cache allow inkling_port\ncache allow lan\ncache deny all", ""},
        {INCLUDE "acl a urlpath_regex a\ncache allow a\ncache deny all", ""},
        {INCLUDE "store_miss deny all", "2 fault caching"},
        {INCLUDE "cache_mem 0 MB", "2 fault caching"},
        {INCLUDE LAN "miss_access allow lan", "3 fault miss_access"},
        {INCLUDE LAN "http_reply_access allow lan", "3 fault rule_order"},
        {INCLUDE "cache_dir rock /a 100 max-size=32768", "2 warning object_size, 2 warning tier"},
        {INCLUDE PARENT " login=PASS", "2 warning parent"},
        {INCLUDE PARENT "\nnever_direct allow all", "3 warning dns"},
        {INCLUDE PARENT "\nnever_direct allow all\nssl_bump bump all",
         "2 warning parent, 3 warning dns"},
        {INCLUDE "redirect_program /a", "2 warning rewriter"},
        {INCLUDE "store_id_program /a", ""},
        {INCLUDE LAN "delay_access 1 allow lan\ndelay_access 1 deny all", "3 warning delay_pools"},
        {INCLUDE "delay_access 1 allow all", ""},
        {INCLUDE LAN "tcp_outgoing_address 192.0.2.1 lan", "3 warning outgoing"},
        {INCLUDE LAN "tcp_outgoing_mark 1 inkling_port\ntcp_outgoing_mark 1 lan", ""},
        {INCLUDE "client_netmask 255.255.255.0", "2 warning client_netmask"},
        {INCLUDE "range_offset_limit none", "2 warning range_offset_limit"},
        {INCLUDE "buffered_logs on", "2 warning feed"},
        {"cache allow inkling_port\n" INCLUDE, "1 obstacle squid_conf"},
        {"access_log /a\n" INCLUDE, "1 warning access_log"},
        {"acl safe port 80 443\nhttp_access deny !safe\n" INCLUDE, "2 warning counters"},
        {"acl safe port 80 1025-65535\nhttp_access deny !safe\n" INCLUDE, ""},
        {"acl lan src \"/a\"\nhttp_access deny !lan\n" INCLUDE, "2 warning rule_order"},
        {"http_access allow localhost\nhttp_access deny all\n" INCLUDE, ""},
        {"reply_header_access Vary deny all\n" INCLUDE, "1 fault headers"},
        {"reply_header_access X-Cache deny all\n" INCLUDE, "1 warning headers"},
        {"reply_header_access Server deny all\n" INCLUDE, ""},
        {"collapsed_forwarding_access allow all\n" INCLUDE, "1 warning rule_order"},
        {INCLUDE "external_acl_type t %URI /a\nacl a external t\nhttp_access deny a",
         "4 warning denials"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buffer findings = {0};
        struct buffer snippet = {0};
        take(cases[i][0], &findings, &snippet);
        assert_string_equal(buffer_text(&findings), cases[i][1]);
        buffer_free(&findings);
        buffer_free(&snippet);
    }
}

TEST(the_snippet_fits_the_rules_around_it)
{
    static const char *const cases[][2] = {
        {"acl a dstdomain a\nhttp_access deny a\n" INCLUDE, "\nhttp_access deny !all\n"},
        {"miss_access allow all\n" INCLUDE, "\nmiss_access allow !all\n"},
        {"reply_header_access Vary deny all\n" INCLUDE, "deny inkling_port !inkling_probe\n"},
        {INCLUDE "acl a ssl::server_name a\nacl b at_step SslBump2\nssl_bump terminate b a",
         "deny inkling_port !manager inkling_https inkling_your_a\n"},
        {INCLUDE "acl a dstdomain a\nacl b time 9:00-17:00\nhttp_access deny a b",
         "acl inkling_your_b time 9:00-17:00\n"
         "http_access deny inkling_port !manager inkling_your_a inkling_your_b\n"},
        {INCLUDE LAN "acl a dstdomain a\nhttp_access allow lan !a",
         "all-of !inkling_your_a\nhttp_access deny inkling_port !manager !inkling_exempt_1\n"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buffer findings = {0};
        struct buffer snippet = {0};
        take(cases[i][0], &findings, &snippet);
        assert_contains(buffer_text(&snippet), cases[i][1]);
        buffer_free(&findings);
        buffer_free(&snippet);
    }
}

static void assert_diff(const char *before, const char *after, const char *expected)
{
    struct buffer diff = {0};
    diff_write(&diff, span_of(before), span_of(after));
    assert_string_equal(buffer_text(&diff), expected);
    buffer_free(&diff);
}

TEST(a_diff_has_three_lines_of_context)
{
    assert_diff("a\n", "a\n", "");
    assert_diff("", "a\n", "@@ -0,0 +1,1 @@\n+a\n");
    assert_diff("a", "a\nb\n", "@@ -1,1 +1,2 @@\n-a\n\\ No newline at end of file\n+a\n+b\n");
    assert_diff("1\n2\n3\n4\n5\n6\n7\n8\n9\n", "x\n1\n2\n3\n4\n5\n6\n7\n8\n",
                "@@ -1,3 +1,4 @@\n+x\n 1\n 2\n 3\n@@ -6,4 +7,3 @@\n 6\n 7\n 8\n-9\n");
}

TEST(marked_lines_leave_no_trace)
{
    static const char *const texts[] = {"", "\n", "a", "a\r\nb", "a\n\nb\n", "\xef\xbb\xbf#\r\n"};
    static const unsigned places[] = {1, 2, UINT_MAX};
    struct error error;
    for (size_t i = 0; i < COUNT_OF(texts) * COUNT_OF(places); i++) {
        struct change file = {.path = "file"};
        const char *text = texts[i / COUNT_OF(places)];
        change_set(&file, span_of(text));
        for (int round = 0; round < 2; round++)
            assert_true(marks_add(&file, places[i % COUNT_OF(places)],
                                  round ? SPAN(INCLUDE) : SPAN("one\ntwo\n"), MARK, &error));
        assert_contains(buffer_text(&file.after), "two  " MARK);
        marks_remove(&file, MARK, false);
        assert_string_equal(buffer_text(&file.after), text);
        buffer_free(&file.after);
    }
    struct change file = {.path = "file"};
    change_set(&file, SPAN("a\rb\r"));
    assert_false(marks_add(&file, 1, SPAN("one\n"), MARK, &error));
    buffer_free(&file.after);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(findings_name_their_line),
        cmocka_unit_test(the_snippet_fits_the_rules_around_it),
        cmocka_unit_test(a_diff_has_three_lines_of_context),
        cmocka_unit_test(marked_lines_leave_no_trace),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
