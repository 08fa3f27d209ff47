#include "unit.h"

#include "wire/read/document.h"
#include "wire/typed/typed_list.h"
#include "wire/typed/typed_time.h"
#include "wire/typed/typed_url.h"

static struct buffer shown;

static const char *spelled(const char *text)
{
    const char *fault = typed_url_spell(span_of(text), true, &shown);
    return fault ? fault : buffer_text(&shown);
}

TEST(a_url_is_spelled_as_a_browser_sends_it)
{
    static const char *const cases[][2] = {
        {"HTTP://Example.ORG:80", "http://example.org/"},
        {" “https://example.org/a b/../Ü?q=é f#top” ", "https://example.org/%C3%9C?q=%C3%A9%20f"},
        {"<http://BÜCHER.example:8080/%7e>", "http://xn--bcher-kva.example:8080/%7e"},
        {"'пример.рф/я'", "http://xn--e1afmkfd.xn--p1ai/%D1%8F"},
        {"http://straße.example/", "http://xn--strae-oqa.example/"},
        {"www.example.org:81?a", "http://www.example.org:81/?a"},
        {"http://[::1]:81/", "http://[::1]:81/"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(spelled(cases[i][0]), cases[i][1]);
    assert_contains(spelled("ftp://example.org/"), "must start with http");
    assert_contains(spelled("See page 3."), "must start with http");
    assert_contains(spelled("http://a.example/ http://b.example/"), "one URL");
    assert_contains(spelled("http://me:secret@example.org/"), "credentials");
    assert_contains(spelled("http:///path"), "bad host");
    assert_contains(spelled("http://example.org/caf\xe9"), "UTF-8");
    assert_non_null(typed_url_spell(SPAN("www.example.org"), false, &shown));
    buffer_free(&shown);
}

static void show(void *context, const struct typed_entry *entry)
{
    (void)context;
    if (entry->fault)
        buffer_printf(&shown, "!%zu ", entry->line);
    else
        buffer_printf(&shown, "%.*s%s%s ", SPAN_ARGS(span_after(entry->url, strlen("http://"))),
                      entry->size ? "+size" : "", entry->hash.length ? "+hash" : "");
}

static const char *listed(const char *text, bool is_table)
{
    buffer_clear(&shown);
    typed_list_read(&(struct typed_list){is_table, true, show, NULL}, span_of(text));
    return buffer_text(&shown);
}

TEST(a_comma_parts_fields_only_in_a_table)
{
    assert_string_equal(listed("# a, b\nhttp://h/1,2;3 \t\n\nhttp://h/4,5 # c, d\nword\n", false),
                        "h/1,2;3 h/4,5 !5 ");
    assert_string_equal(listed("http://h/1,Cells\n", true), "h/1 ");
    assert_string_equal(listed("http://h/1,Plant cells\nhttp://h/2,Roots\n", false), "h/1 h/2 ");
    assert_string_equal(listed("Week 1\n\nTitle;Link\n\"Two\nlines; \"\"a\"\"\";http://h/1,2\n;\n"
                               "No link;\n5\" disk;h.example/3\n#4;\"http://h/4;5\"",
                               false),
                        "h/1,2 !7 h.example/3 h/4;5 ");
    assert_string_equal(listed("\"Open quote\thttp://h/1\n\"B\"\thttp://h/2\t\n", false),
                        "h/1 h/2 ");
    assert_string_equal(listed("URL\nh.example/1\n", true), "h.example/1 ");
    assert_string_equal(listed("Title,Resource\nA,h.example/1\nB,http://h/2\n", true),
                        "h.example/1 h/2 ");
    buffer_free(&shown);
}

TEST(apts_sizes_and_hashes_are_taken)
{
    assert_string_equal(
        listed("Reading package lists...\n  a.b, c\n"
               "'http://h/a_1%2b1_all.deb' a_1+1_all.deb 10 SHA256:"
               "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef\n"
               "'http://h/b.deb' b.deb 20 MD5Sum:0123456789abcdef0123456789abcdef\n"
               "'http://h/InRelease' InRelease 0 \n'http://h/c.deb' c.deb 5 SHA256:12\n"
               "'file:/d.deb' d.deb 5\n",
               false),
        "h/a_1%2b1_all.deb+size+hash h/b.deb+size+hash h/InRelease !6 !7 ");
    buffer_free(&shown);
}

static long hours_until(const char *text)
{
    const time_t now = 1774699200; /* Saturday 2026-03-28 13:00, the day before summer time */
    time_t time;
    return typed_time_read(span_of(text), now, &time) ? (time - now) / 3600 : -99;
}

TEST(a_time_is_the_next_such_in_local_time)
{
    setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1);
    tzset();
    static const struct {
        const char *text;
        long hours;
    } cases[] = {{"15:00", 2},
                 {"9:00", 19},
                 {"9am", 19},
                 {"3:00 PM", 2},
                 {"Tomorrow 15:00", 25},
                 {"Monday 09:00", 43},
                 {"sat 12:00", 166},
                 {"today 12:00", -1},
                 {"2026-03-28 18:00", 5},
                 {"2026-03-28T18:00:00Z", 6},
                 {"in 8h", 8},
                 {"2026-02-30 09:00", -99},
                 {"25:00", -99},
                 {"9", -99},
                 {"01/04/2026 09:00", -99}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        if (hours_until(cases[i].text) != cases[i].hours)
            fail_msg("%s is in %ld hours", cases[i].text, hours_until(cases[i].text));
}

static enum read_result read_sitemap_text(const char *text)
{
    struct document document;
    struct body body = {
        .kind = DOCUMENT_SITEMAP, .url = SPAN("http://h/map.xml"), .text = span_of(text)};
    enum read_result result = document_read(&body, &document);
    buffer_clear(&shown);
    for (size_t i = 0; i < document.count; i++)
        buffer_printf(&shown, "%s:%s ",
                      document.references[i].kind == REFERENCE_PAGE ? "page" : "sitemap",
                      document.references[i].url.data);
    document_free(&document);
    return result;
}

TEST(a_sitemap_names_its_pages_and_nothing_else)
{
    assert_int_equal(
        read_sitemap_text("<urlset xmlns='s' xmlns:i='i'><url><loc>\n http://h/é?a&amp;b </loc>"
                          "<i:image><i:loc>http://h/image</i:loc></i:image></url>"
                          "<url><loc><![CDATA[http://h/2]]></loc></url><url><loc/></url>"
                          "<url><loc>file:///etc/passwd</loc></url></urlset>"),
        READ_DONE);
    assert_string_equal(buffer_text(&shown), "page:http://h/%C3%A9?a&b page:http://h/2 ");
    read_sitemap_text("<sitemapindex><sitemap><loc>http://h/1.xml</loc></sitemap></sitemapindex>");
    assert_string_equal(buffer_text(&shown), "sitemap:http://h/1.xml ");
    assert_int_equal(read_sitemap_text("<urlset><url><loc>http://h/</loc></url>"), READ_MALFORMED);
    assert_int_equal(read_sitemap_text("<rss/>"), READ_MALFORMED);
    assert_int_equal(read_sitemap_text("<!DOCTYPE a [<!ENTITY b 'c'>]><urlset/>"), READ_MALFORMED);
    buffer_free(&shown);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_url_is_spelled_as_a_browser_sends_it),
        cmocka_unit_test(a_comma_parts_fields_only_in_a_table),
        cmocka_unit_test(apts_sizes_and_hashes_are_taken),
        cmocka_unit_test(a_time_is_the_next_such_in_local_time),
        cmocka_unit_test(a_sitemap_names_its_pages_and_nothing_else),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
