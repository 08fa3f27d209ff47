#include "read.h"

#include "wire/read/resolve.h"

static void assert_html(const char *text, const char *expected)
{
    assert_names(
        (struct body){.kind = DOCUMENT_HTML, .url = SPAN(HOST "/d/p.html"), .text = span_of(text)},
        expected);
}

static void assert_css(const char *text, const char *expected)
{
    assert_names(
        (struct body){.kind = DOCUMENT_CSS, .url = SPAN(HOST "/s.css"), .text = span_of(text)},
        expected);
}

TEST(references_resolve_as_in_a_browser)
{
    static const char *const cases[][2] = {
        {"g", "http://a.example/b/c/g"},
        {" ./g/\n", "http://a.example/b/c/g/"},
        {"/g", "http://a.example/g"},
        {"?y", "http://a.example/b/c/d?y"},
        {"#s", "http://a.example/b/c/d?q/r"},
        {"g?y/../x#s", "http://a.example/b/c/g?y/../x"},
        {".", "http://a.example/b/c/"},
        {"..", "http://a.example/b/"},
        {"../../../g", "http://a.example/g"},
        {"g/%2E%2e/h", "http://a.example/b/c/h"},
        {"...", "http://a.example/b/c/..."},
        {"g//h", "http://a.example/b/c/g//h"},
        {"g\\h", "http://a.example/b/c/g/h"},
        {"http:g", "http://a.example/b/c/g"},
        {"https:g", "https://g/"},
        {"HTTP://A.example:080", "http://a.example/"},
        {"https://b.example:443?y", "https://b.example/?y"},
        {"//[::1]:81/g", "http://[::1]:81/g"},
        {"/\\b.example/", "http://b.example/"},
        {"g h\xc3\xa9'%2b{?i j'{\xc3\xa9",
         "http://a.example/b/c/g%20h%C3%A9'%2b%7B?i%20j%27{%C3%A9"},
        {"g|h?i|j", "http://a.example/b/c/g%7Ch?i|j"},
        {"/g\r\nHost: b", "http://a.example/gHost:%20b"},
        {"http://a.example@b.example/", NULL},
        {"//a.example:65536/", NULL},
        {"//b\xc3\xbc.example/", NULL},
        {"//", NULL},
        {"data:,x", NULL},
        {"javascript:x()", NULL},
        {"file:///etc/passwd", NULL},
    };
    struct buffer out = {0};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        if (url_resolve(SPAN("http://a.example/b/c/d?q/r"), span_of(cases[i][0]), &out) !=
            (cases[i][1] != NULL))
            fail_msg("wrong verdict on %s", cases[i][0]);
        if (cases[i][1])
            assert_span(buffer_span(&out), cases[i][1]);
    }
    buffer_free(&out);
}

TEST(a_page_names_what_it_will_surely_load)
{
    assert_html("<!doctype html><LINK REL='Stylesheet' HREF=a.css?x&amp;y=1&z=2><script src=/b.js>"
                "</script><link rel=modulepreload href=c.js><link rel=preload as=font href=d>"
                "<main><img src='//cdn.example/e.png'><video poster=f.jpg src=film.mp4></video>"
                "<p style='background: url(g.png)'><style>@import 'h.css'; p {background: url(no)}"
                "</style>",
                "style /d/a.css?x&y=1&z=2, script /b.js, script /d/c.js, preload /d/d, "
                "image http://cdn.example/e.png, image /d/f.jpg, image /d/g.png, style /d/h.css");
    assert_html("<base href=/x/><base href=/y/><img src=a>", "image /x/a");
    assert_html("", "");
}

TEST(a_page_does_not_name_what_may_never_be_loaded)
{
    assert_html("<link rel='alternate stylesheet' href=a><link rel=stylesheet disabled href=b>"
                "<script nomodule src=c></script><script type=text/plain src=d></script>"
                "<img loading=lazy src=e><img src=f srcset='g 2x'><img src=''><img src=data:,x>"
                "<picture><source srcset=h><img src=i></picture><noscript><img src=j></noscript>"
                "<template><img src=k></template><!-- <img src=l> --><iframe src=m></iframe>"
                "<script>document.write('</p><img src=n>')</script><img src=yes>",
                "image /d/yes");
}

TEST(only_what_the_author_marks_comes_next)
{
    assert_html("<link rel=next href=2><link rel='dns-prefetch' href=//x><link rel=prefetch href=p>"
                "<a href=/logout>out</a><form action=/delete></form><a rel=next href=3></a>"
                "<a rel='next nofollow' href=4></a><a rel=prefetch href=5></a>"
                "<script type=speculationrules>{\"prefetch\": [{\"urls\": [\"r\", 7]}, "
                "{\"where\": {\"href_matches\": \"/*\"}}], \"prerender\": [{\"urls\": [\"s\"]}]}"
                "</script><script type=speculationrules>{]</script>",
                "next /d/2, hint /d/p, next /d/3, hint /d/s, hint /d/r");
}

TEST(names_outside_ascii_are_sent_as_utf8)
{
    assert_html("<img src='\xc3\xa9'>", "image /d/%C3%A9");
    assert_html("<meta charset=latin1><p>caf\xe9 au lait<img src='\xe9'>", "image /d/%C3%A9");
}

static void assert_typed(const char *type, struct span text, const char *expected)
{
    assert_names(
        (struct body){
            .kind = DOCUMENT_HTML, .url = SPAN(HOST), .type = span_of(type), .text = text},
        expected);
}

TEST(the_declared_encoding_is_heeded)
{
    assert_typed("text/html; charset=\"KOI8-R\"", SPAN("<meta charset=latin1><img src='\xd1'>"),
                 "image /%D1%8F");
    assert_typed(
        "text/html; charset=unheard-of",
        SPAN("<!-- <meta charset=koi8-r> --><meta http-equiv=Content-Type content='text/html; "
             "charset=windows-1251'><img src='\xff?\xff&#8364;&#20013;'>"),
        "image /%D1%8F?%FF%88%26%2320013%3B");
    assert_typed("", SPAN("<meta charset=Shift_JIS><img src='\x95\x5c'>"), "image /%E8%A1%A8");
    assert_typed("", SPAN("<meta charset=iso-8859-1><img src='\x80\xc3\xa9'>"),
                 "image /%E2%82%AC%C3%83%C2%A9");
    assert_typed("", SPAN("<img src='\xe9?\xe9'>"), "image /%C3%A9?%E9");
    assert_typed("text/html;charset=utf-8", SPAN("\xe9 \xed\xa0\x80<img src='\xc3\xa9'>"),
                 "image /%C3%A9");
    assert_typed("text/html;charset=latin1", SPAN("\xef\xbb\xbf<img src='\xc3\xa9'>"),
                 "image /%C3%A9");
    assert_typed("", SPAN("\xff\xfe<\0i\0m\0g\0 \0s\0r\0c\0=\0?\0\xe9\0>\0"), "image /?%C3%A9");
    assert_css("@charset \"windows-1251\"; p { background: url(\xff) }", "image /%D1%8F");
}

TEST(sloppy_pages_are_read)
{
    assert_typed("", SPAN("<img src=a>\0\1<p title='\0'><img src=b>"), "image /a, image /b");
    struct buffer text = {0};
    repeat(&text, "<font size=2>text", 5000);
    buffer_add(&text, SPAN("<img src=/a>"));
    assert_html(text.data, "image /a");
    buffer_free(&text);
}

TEST(a_thorough_reading_names_all_that_may_be_loaded)
{
    assert_names(
        (struct body){
            .kind = DOCUMENT_HTML,
            .url = SPAN(HOST),
            .thorough = true,
            .text = SPAN(
                "<link rel='shortcut icon' href=a><img loading=lazy src=b srcset='c,1 1x,d, e 2x'>"
                "<picture><source srcset=f><img src=g></picture><video src=h><track src=i></video>"
                "<iframe src=j></iframe><a href=no></a><style>p {background: url(k)}</style>")},
        "image /a, image /b, image /c,1, image /d, image /e, image /f, image /g, preload /h, "
        "preload /i, preload /j, image /k");
}

/* libxml2 takes its input in blocks of 4000 bytes. */
TEST(markup_may_straddle_the_parsers_blocks)
{
    struct buffer text = {0};
    for (size_t padding = 3600; padding < 4010; padding++) {
        buffer_clear(&text);
        buffer_add(&text, SPAN("<script>"));
        repeat(&text, "x", padding);
        buffer_add(&text, SPAN("</script><!--"));
        repeat(&text, "x", 3990);
        buffer_add(&text, SPAN("<img src=no>--><img src='"));
        repeat(&text, " ", 3970);
        buffer_add(&text, SPAN("\xc3\xa9?a&amp;b'>"));
        repeat(&text, "x", 3980);
        buffer_add(&text, SPAN("<link rel=next href=2>"));
        assert_html(text.data, "image /d/%C3%A9?a&b, next /d/2");
    }
    buffer_free(&text);
}

TEST(a_style_sheet_names_imports_fonts_and_images)
{
    assert_css("@import url( a.css ) screen; @IMPORT 'b\\2e css'; @namespace url(http://x/);"
               "/* url(no) **/ @font-face { src: url(f.eot?#x); src: local(F), url(\"f.woff2\"), "
               "url(f.woff) } p { content: 'url(no)'; mask: url(#m); b: URL(c\\).png), myurl(no) }",
               "style /a.css, style /b.css, font /f.woff2, image /c).png");
    assert_css("p { background: url(cut", "");
}

TEST(monsters_are_dropped)
{
    struct buffer text = {0};
    repeat(&text, "<div>", 100000);
    assert_html(text.data, "too deep");
    buffer_clear(&text);
    repeat(&text, "<p>text<li>item", 600);
    assert_html(text.data, "");
    buffer_clear(&text);
    repeat(&text, "a{", 100);
    assert_css(text.data, "too deep");
    buffer_clear(&text);
    repeat(&text, "/* more than four megabytes */ ", 140000);
    assert_css(text.data, "too large");
    assert_html(text.data, "too large");
    buffer_clear(&text);
    repeat(&text, "a{b:url(c)}", 50001);
    assert_css(text.data, "too large");
    buffer_clear(&text);
    buffer_add(&text, SPAN("<p"));
    for (int i = 0; i < 200000; i++)
        buffer_printf(&text, " a%d", i);
    assert_html(text.data, "too large");
    buffer_free(&text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(references_resolve_as_in_a_browser),
        cmocka_unit_test(a_page_names_what_it_will_surely_load),
        cmocka_unit_test(a_page_does_not_name_what_may_never_be_loaded),
        cmocka_unit_test(only_what_the_author_marks_comes_next),
        cmocka_unit_test(names_outside_ascii_are_sent_as_utf8),
        cmocka_unit_test(the_declared_encoding_is_heeded),
        cmocka_unit_test(sloppy_pages_are_read),
        cmocka_unit_test(a_thorough_reading_names_all_that_may_be_loaded),
        cmocka_unit_test(markup_may_straddle_the_parsers_blocks),
        cmocka_unit_test(a_style_sheet_names_imports_fonts_and_images),
        cmocka_unit_test(monsters_are_dropped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
