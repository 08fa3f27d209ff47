#include "unit.h"

#include "wire/http/link_header.h"
#include "wire/read/resolve.h"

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

TEST(references_stay_within_the_origin)
{
    static const char *const within[] = {"g", "/g", "//a.example/g", "HTTP://A.example:80/g"};
    static const char *const outside[] = {"https://a.example/g",
                                          "//a.example:81/g",
                                          "//b.example/g",
                                          "/\\b.example/",
                                          "http://a.example.b.example/",
                                          "///g",
                                          "data:,x",
                                          "http://a.example@b.example/"};
    struct buffer out = {0};
    for (size_t i = 0; i < COUNT_OF(within); i++) {
        assert_true(url_resolve_within(SPAN("http://a.example/d"), span_of(within[i]), &out));
        assert_span(buffer_span(&out), "http://a.example/g");
    }
    for (size_t i = 0; i < COUNT_OF(outside); i++)
        assert_false(url_resolve_within(SPAN("http://a.example/d"), span_of(outside[i]), &out));
    buffer_free(&out);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(links_are_parted_outside_quotes_and_brackets),
        cmocka_unit_test(malformed_links_are_passed_over),
        cmocka_unit_test(references_stay_within_the_origin),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
