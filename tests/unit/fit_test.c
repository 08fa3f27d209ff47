#include "unit.h"

#include "squid/fit/fit.h"
#include "squid/snippet/snippet.h"

#define INCLUDE "include /none/inkling.conf\n"
#define LOG "access_log /log\n"
#define START INCLUDE LOG
#define END "acl lan src 10.0.0.0/8\nhttp_access allow lan\nhttp_access deny all\n"
#define DENY(values) "acl bad dstdomain " values "\nhttp_access deny bad\n"
#define ONLY(values) "acl good dstdomain " values "\nhttp_access deny !good\n"
#define EXCEPT(values) "acl good dstdomain " values "\nhttp_access allow good\n"
#define SERVICE(name) "icap_service " name " reqmod_precache icap://192.0.2.1/" name "\n"
#define ICAP "icap_enable on\n" SERVICE("a") SERVICE("b")
#define USE(name) "adaptation_access " name " allow all\n"
#define HELPER "external_acl_type t %URI /a\nacl listed external t\nhttp_access deny listed\n"
#define PARENT "cache_peer 10.0.0.1 parent 8080 0\n"

static void read_conf(struct squid_conf *conf, const char *text)
{
    struct error error;
    assert_true(squid_conf_read_text(conf, span_of(text), "squid.conf", &error));
}

static void judge_edit(struct fit *fit, const char *before, const char *after)
{
    struct settings settings;
    struct squid_conf old = {0};
    struct squid_conf new = {0};
    struct survey survey;
    struct buffer snippet = {0};
    settings_init(&settings);
    read_conf(&old, before);
    read_conf(&new, after);
    assert_true(survey_take(&survey, &settings, &old));
    snippet_write(&snippet, &survey);
    fit_judge(fit, &settings, &new, buffer_span(&snippet));
    survey_free(&survey);
    buffer_free(&snippet);
    squid_conf_free(&old);
    squid_conf_free(&new);
    settings_free(&settings);
}

/* Each misfit as "line check what it stops". */
static void assert_edit(const char *before, const char *after, const char *expected)
{
    struct fit fit = {0};
    struct buffer found = {0};
    judge_edit(&fit, before, after);
    buffer_printf(&found, "%s", fit.is_connected ? "" : "disconnected");
    for (const struct misfit *each = fit.misfits; each < fit.misfits + fit.count; each++) {
        assert_non_null(strstr(each->fix, "inkling connect"));
        buffer_printf(&found, "%s%u %s %s", found.length ? ", " : "", each->line, each->check,
                      each->stops & FIT_STOPS_ADAPTATION   ? "all"
                      : each->stops & FIT_STOPS_PREFETCHES ? "prefetches"
                      : each->stops                        ? "https"
                                                           : "nothing");
    }
    assert_string_equal(buffer_text(&found), expected);
    buffer_free(&found);
    fit_free(&fit);
}

TEST(an_edit_that_weakens_no_rule_is_no_misfit)
{
    static const char *const cases[][2] = {
        {START END, "# note\n" START "cache_dir rock /a 100\nhttp_port 8080\nworkers 2\n" END},
        {START DENY(".a") END, START "\n\n" DENY(".a") "refresh_pattern . 0 0% 0\n" END},
        {START DENY(".a") END, START END},
        {START DENY(".a .b") END, START DENY(".b") END},
        {START ONLY(".a") END, START ONLY(".b .a") END},
        {START EXCEPT(".a.b") DENY(".b") END, START EXCEPT(".a.b .c.b") DENY(".b") END},
        {START END, DENY(".a") START END},
        {START END, START "acl pupils src 10.1.0.0/16\nhttp_access deny pupils\n" END},
        {START END, START "acl big rep_mime_type video\nhttp_reply_access deny big\n" END},
        {START HELPER END, START "\n" HELPER END},
        {START ICAP USE("a") USE("b") END, START "\n" ICAP USE("a") USE("b") END},
        {START END, START ICAP END},
        {START END, INCLUDE "access_log /other\n" END},
        {START PARENT "never_direct allow all\n" END, START PARENT END},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_edit(cases[i][0], cases[i][1], "");
}

TEST(a_stricter_denial_stops_prefetches)
{
    assert_edit(START END, START DENY(".a") END, "4 denials prefetches");
    assert_edit(START DENY(".a") END, START DENY(".a .b") END, "3 denials prefetches");
    assert_edit(START ONLY(".a .b") END, START ONLY(".a") END, "3 denials prefetches");
    assert_edit(START EXCEPT(".a.b .c.b") DENY(".b") END, START EXCEPT(".a.b") DENY(".b") END,
                "3 denials prefetches");
    assert_edit(START EXCEPT(".a.b") DENY(".b") END, START DENY(".b") END, "4 denials prefetches");
    assert_edit(START "acl x url_regex a\nhttp_access deny x\n" END,
                START "acl x url_regex -i a\nhttp_access deny x\n" END, "3 denials prefetches");
    assert_edit(START DENY(".a") END, "http_access allow localhost\n" START DENY(".a") END,
                "5 denials prefetches");
    assert_edit(START END, START HELPER END, "5 denials prefetches");
    assert_edit(START END, START "acl x dstdomain .a\nhttp_access deny CONNECT x\n" END,
                "4 denials https");
}

TEST(a_new_route_or_header_rule_stops_what_would_miss_it)
{
    assert_edit(START END, START "workers 2\ncache_dir aufs /a 1 1 1\n" END,
                "4 workers prefetches");
    assert_edit(START "workers 2\ncache_dir aufs /a 1 1 1\n" END, START END,
                "0 snippet prefetches");
    assert_edit(START END, START PARENT END, "3 parent https");
    assert_edit(START PARENT END, START PARENT "never_direct allow all\n" END, "3 parent https");
    assert_edit(START END, START END "url_rewrite_access allow lan\n", "6 rewriter prefetches");
    assert_edit(START END, START END "reply_header_access Vary deny all\n", "6 headers prefetches");
}

TEST(a_service_that_the_snippet_would_hide_stops_everything)
{
    assert_edit(START END, START ICAP USE("a") END, "6 other_service all");
    assert_edit(START ICAP USE("a") END, START ICAP USE("a") USE("b") END, "7 other_service all");
    assert_edit(START ICAP USE("a") USE("b") END, START ICAP USE("b") USE("a") END,
                "7 other_service all");
    assert_edit(START ICAP "adaptation_service_chain c a\n" USE("c") END,
                START ICAP "adaptation_service_chain c a b\n" USE("c") END, "7 other_service all");
    assert_edit(START ICAP USE("a") END, START END, "0 other_service all");
}

TEST(what_the_daemon_cannot_mend_is_reported)
{
    assert_edit(INCLUDE END, INCLUDE "access_log none\n" END, "2 access_log nothing");
    assert_edit(START END, INCLUDE END, "0 access_log nothing");
    assert_edit(START END, "miss_access allow localhost\n" START END, "1 rule_order nothing");
    assert_edit(START END, LOG END, "disconnected");
}

TEST(a_misfit_that_stops_more_is_kept_among_many)
{
    struct buffer after = {0};
    struct fit fit = {0};
    buffer_printf(&after, START);
    for (int i = 0; i < 20000; i++)
        buffer_printf(&after, "acl bad%d dstdomain .%d.test\nhttp_access deny bad%d\n", i, i, i);
    buffer_printf(&after, END "icap_enable off\n");
    judge_edit(&fit, START END, buffer_text(&after));
    assert_int_equal(fit.count, FIT_MOST_MISFITS);
    assert_true(fit.misfits[FIT_MOST_MISFITS - 1].stops & FIT_STOPS_ADAPTATION);
    fit_free(&fit);
    buffer_free(&after);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_edit_that_weakens_no_rule_is_no_misfit),
        cmocka_unit_test(a_stricter_denial_stops_prefetches),
        cmocka_unit_test(a_new_route_or_header_rule_stops_what_would_miss_it),
        cmocka_unit_test(a_service_that_the_snippet_would_hide_stops_everything),
        cmocka_unit_test(what_the_daemon_cannot_mend_is_reported),
        cmocka_unit_test(a_misfit_that_stops_more_is_kept_among_many),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
