#include "unit.h"

#include "squid/acl.h"
#include "squid/snippet/snippet.h"
#include "wire/feed.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

/* Each directive as "line:word|word", with a star if it is per process. */
static void assert_read(const char *text, const char *expected)
{
    struct squid_conf conf = {0};
    struct error error;
    struct buffer found = {0};
    if (!squid_conf_read_text(&conf, span_of(text), "squid.conf", &error))
        buffer_add(&found, span_of(error.text));
    for (size_t i = 0; i < conf.count; i++) {
        const struct directive *each = &conf.directives[i];
        buffer_printf(&found, "%s%u%s", i ? " " : "", each->line, each->per_process ? "*" : "");
        for (size_t j = 0; j < each->count; j++)
            buffer_printf(&found, "%c%s", j ? '|' : ':', each->words[j]);
    }
    assert_string_equal(buffer_text(&found), expected);
    buffer_free(&found);
    squid_conf_free(&conf);
}

TEST(lines_are_joined_and_split)
{
    assert_read("# note\n\n  a\tb  c # note\nd e#f", "3:a|b|c 4:d|e#f");
    assert_read("a b \\\n# note\n  c\\\n d\ne \\", "1:a|b|cd 5:e");
    assert_read("a b\\ \nc", "1:a|b\\ 2:c");
    assert_read("a \"b # \\\" c\" \"d e", "1:a|\"b # \\\" c\"|\"d|e");
}

TEST(conditionals_choose_lines)
{
    assert_read("if 1 = 2\na\nelse\nif true\nb\nendif\nendif\nc", "5:b 8:c");
    assert_read("if ${process_number} = 1\na\nelse\nb\nendif\nc", "2*:a 4*:b 6:c");
    assert_read("if -1 = -1\na\nendif\nif 0x10 = 020\nb\nendif\nif +1 = -1\nc\nendif", "2:a 5:b");
    assert_read("if false\na\nif true\nb\nendif\nc\nendif", "4:b");
    assert_read("\nif true", "squid.conf:2: 'if' without 'endif'");
    assert_read("else", "squid.conf:1: 'else' without 'if'");
    assert_read("if so", "squid.conf:1: expected true, false or NUMBER = NUMBER after 'if'");
}

TEST(includes_are_read_in_order_around_the_snippet)
{
    static const char *const files[][2] = {
        {"conf.d/z.conf", "last\r\n"},      {"conf.d/inkling.conf", "ours\n"},
        {"conf.d/a.conf", "first\n"},       {"squid.conf", "include \"conf.d/*.conf\"\n"},
        {"loop.conf", "include loop.conf"},
    };
    char folder[] = "/tmp/inkling-test-XXXXXX";
    assert_non_null(mkdtemp(folder));
    assert_int_equal(chdir(folder) || mkdir("conf.d", 0700), 0);
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        FILE *file = fopen(files[i][0], "w");
        assert_non_null(file);
        fputs(files[i][1], file);
        fclose(file);
    }
    struct squid_conf conf = {0};
    struct error error;
    assert_true(squid_conf_read(&conf, "squid.conf", &error));
    assert_int_equal(conf.count, 3);
    assert_string_equal(conf.snippet_path, "conf.d/inkling.conf");
    assert_true(squid_conf_last(&conf, "first")->early);
    assert_false(squid_conf_last(&conf, "last")->early);
    assert_string_equal(squid_conf_last(&conf, "last")->file, "conf.d/z.conf");
    squid_conf_free(&conf);

    assert_false(squid_conf_read(&conf, "loop.conf", &error));
    assert_contains(error.text, "loop.conf:1: too many includes");
    squid_conf_free(&conf);
    for (size_t i = 0; i < COUNT_OF(files); i++)
        unlink(files[i][0]);
    assert_int_equal(rmdir("conf.d") || chdir("/") || rmdir(folder), 0);
}

static enum acl_verdict verdict_of(const char *terms)
{
    struct buffer text = {0};
    buffer_printf(&text,
                  "acl lan src 10.0.0.0/8 0.0.0.1-0.255.255.255\n"
                  "acl near src 10.0.0.0/8\nacl near src 127.0.0.1\n"
                  "acl ads dstdomain .ads.test\n"
                  "external_acl_type ldap %%LOGIN /bin/helper\nacl staff external ldap staff\n"
                  "acl anyone any-of lan staff\nacl itself all-of itself\n"
                  "http_access deny %s",
                  terms);
    struct squid_conf conf = {0};
    struct error error;
    struct acl_request request = {.kind = REQUEST_PREFETCH};
    assert_true(address_parse(SPAN("127.0.0.1"), &request.source));
    assert_true(squid_conf_read_text(&conf, buffer_span(&text), "squid.conf", &error));
    enum acl_verdict verdict = acl_judge(&conf, squid_conf_last(&conf, "http_access"), 2, &request);
    squid_conf_free(&conf);
    buffer_free(&text);
    return verdict;
}

TEST(rules_are_judged_for_a_prefetch)
{
    assert_int_equal(verdict_of("!lan"), ACL_ALWAYS);
    assert_int_equal(verdict_of("!near"), ACL_NEVER);
    assert_int_equal(verdict_of("ads all"), ACL_SOMETIMES);
    assert_int_equal(verdict_of("ads !staff"), ACL_CHALLENGES);
    assert_int_equal(verdict_of("CONNECT !staff"), ACL_NEVER);
    assert_int_equal(verdict_of("!anyone"), ACL_CHALLENGES);
    assert_int_equal(verdict_of("itself"), ACL_SOMETIMES);
}

TEST(allowed_networks_are_cut_out_of_the_private_ones)
{
    struct settings settings;
    struct squid_conf conf = {0};
    struct survey survey;
    struct error error;
    struct buffer out = {0};
    settings_init(&settings);
    assert_true(
        settings_assign(&settings, "fetch.allow_networks=10.64.0.0/10 172.0.0.0/8 ::1", &error));
    assert_true(squid_conf_read_text(&conf, SPAN("include /none/inkling.conf"), "x", &error));
    assert_true(survey_take(&survey, &settings, &conf));
    snippet_write(&out, &survey);
    assert_contains(buffer_text(&out), "acl inkling_private dst 0.0.0.0/8\n"
                                       "acl inkling_private dst 10.0.0.0/10\n"
                                       "acl inkling_private dst 10.128.0.0/9\n"
                                       "acl inkling_private dst 100.64.0.0/10\n");
    assert_contains(buffer_text(&out), "acl inkling_private dst ::/128\n");
    assert_null(strstr(buffer_text(&out), "dst 172."));
    buffer_free(&out);
    survey_free(&survey);
    squid_conf_free(&conf);
    settings_free(&settings);
}

/* Whether a line is read, and as storable, when Squid has cut it within its last field. */
static bool storable_when_cut(const char *start)
{
    char line[8191];
    memset(line, 'a', sizeof line);
    memcpy(line, start, strnlen(start, sizeof line));
    struct reply_event event;
    bool storable = feed_parse(line, sizeof line, &event) && event.facts.storable;
    assert_int_equal(event.facts.links.length, 0);
    return storable;
}

TEST(a_cut_feed_line_is_not_trusted)
{
#define START "inkling/1 1700000000.000 1 127.0.0.1 TCP_MISS 200 9 GET http://a.test/"
    assert_false(storable_when_cut(START));
    assert_false(storable_when_cut(START " cc=max-age=60,x="));
    assert_false(storable_when_cut(START " cc=max-age=60 expires="));
    assert_true(storable_when_cut(START " cc=max-age=60 vary=- link="));
}

TEST(a_folder_that_an_include_matches_has_no_lines)
{
    char folder[] = "/tmp/inkling-conf-XXXXXX";
    struct buffer path = {0};
    struct buffer text = {0};
    struct buffer expected = {0};
    assert_non_null(mkdtemp(folder));
    buffer_printf(&path, "%s/old", folder);
    assert_int_equal(mkdir(path.data, 0700), 0);
    buffer_printf(&text, "include %s/*\nlast", folder);
    buffer_printf(&expected, "1:include|%s/* 2:last", folder);
    assert_read(text.data, expected.data);
    rmdir(path.data);
    rmdir(folder);
    buffer_free(&path);
    buffer_free(&text);
    buffer_free(&expected);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lines_are_joined_and_split),
        cmocka_unit_test(conditionals_choose_lines),
        cmocka_unit_test(includes_are_read_in_order_around_the_snippet),
        cmocka_unit_test(a_folder_that_an_include_matches_has_no_lines),
        cmocka_unit_test(rules_are_judged_for_a_prefetch),
        cmocka_unit_test(allowed_networks_are_cut_out_of_the_private_ones),
        cmocka_unit_test(a_cut_feed_line_is_not_trusted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
