#include "unit.h"

#include "wire/http/link_header.h"

/* The references of the links with rel=next, parted by spaces. */
static void assert_next(const char *header, const char *expected)
{
    struct buffer found = {0};
    struct span rest = span_of(header);
    for (struct web_link link; link_header_next(&rest, &link);)
        if (web_link_has_relation(&link, SPAN("next")) && !link.anchored)
            buffer_printf(&found, "%s%.*s", found.length ? " " : "", SPAN_ARGS(link.reference));
    assert_string_equal(buffer_text(&found), expected);
    buffer_free(&found);
}

TEST(links_are_parted_outside_quotes_and_brackets)
{
    assert_next("<a>; rel=next,<b>;REL = \"prefetch Next\" , <c>; rel=nextish", "a b");
    assert_next("<a,b;c>; title=\"x, <y>; rel=next\\\", z\"; rel=next", "a,b;c");
    assert_next("<a>; title=\"; rel=next\", <b>; rel=last; rel=next", "");
    assert_next("<a>; rel=next; anchor=\"/other\"", "");
}

TEST(malformed_links_are_passed_over)
{
    assert_next(",, a; rel=next, <b>; rel=next, <c; rel=next", "b");
    assert_next("<a>; title=\"open\\", "");
    assert_next("<", "");
}

TEST(references_resolve_within_the_origin)
{
    static const char *const cases[][2] = {
        {"g", "/b/c/g"},
        {"./g/", "/b/c/g/"},
        {"/g", "/g"},
        {"?y", "/b/c/d?y"},
        {"#s", "/b/c/d?q/r"},
        {"g?y/../x#s", "/b/c/g?y/../x"},
        {".", "/b/c/"},
        {"..", "/b/"},
        {"../../../g", "/g"},
        {"g/%2E%2e/h", "/b/c/h"},
        {"...", "/b/c/..."},
        {"g//h", "/b/c/g//h"},
        {"//a.example/g", "/g"},
        {"HTTP://A.example:80", "/"},
        {"http://a.example?y", "/?y"},
        {"https://a.example/g", NULL},
        {"//a.example:81/g", NULL},
        {"//b.example/g", NULL},
        {"http://a.example.b.example/", NULL},
        {"http://a.example@b.example/", NULL},
        {"/\\b.example/", NULL},
        {"///g", NULL},
        {"http:g", NULL},
        {"data:,x", NULL},
        {"g h", NULL},
        {"g\r\nHost: b", NULL},
    };
    struct url base;
    assert_true(url_parse(SPAN("http://a.example/b/c/d?q/r"), &base));
    struct buffer out = {0};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct web_link link = {.reference = span_of(cases[i][0])};
        if (web_link_resolve(&link, &base, &out) != (cases[i][1] != NULL))
            fail_msg("wrong verdict on %s", cases[i][0]);
        if (cases[i][1]) {
            assert_true(span_starts(buffer_span(&out), base.origin));
            assert_span(span_after(buffer_span(&out), base.origin.length), cases[i][1]);
        }
    }
    buffer_free(&out);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(links_are_parted_outside_quotes_and_brackets),
        cmocka_unit_test(malformed_links_are_passed_over),
        cmocka_unit_test(references_resolve_within_the_origin),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
