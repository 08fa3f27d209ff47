#include "unit.h"

#include "base/buffer.h"
#include "wire/read/dash_text.h"
#include "wire/read/document.h"

#define FOLDER "http://site.example/film/"
#define NOON_MS INT64_C(1704110400000) /* 2024-01-01T12:00:00Z */
#define STATIC(seconds, periods)                                                                   \
    "<MPD xmlns='urn:mpeg:dash:schema:mpd:2011' mediaPresentationDuration='PT" #seconds            \
    "S'>" periods "</MPD>"
#define DYNAMIC(start, periods)                                                                    \
    "<MPD type='dynamic' availabilityStartTime='" start "'>" periods "</MPD>"
#define SET(content) "<AdaptationSet>" content "</AdaptationSet>"
#define PERIOD(content) "<Period>" SET(content) "</Period>"
#define TIMELINE(runs) "<SegmentTimeline>" runs "</SegmentTimeline>"
#define MEDIA "#EXTM3U\n#EXT-X-TARGETDURATION:4\n"
#define ONE "<Representation id='v'/>"

static enum read_result read_text(const char *text, struct document *document)
{
    struct body body = {.kind = text[0] == '<' ? DOCUMENT_DASH : DOCUMENT_HLS,
                        .url = SPAN(FOLDER "index?token=abc&acl=exp%3D1~%2f*%25zz%"),
                        .unix_ms = NOON_MS,
                        .text = span_of(text)};
    return document_read(&body, document);
}

static struct document read_well(const char *text)
{
    struct document document;
    assert_int_equal(read_text(text, &document), READ_DONE);
    return document;
}

static void assert_refused(const char *text, enum read_result expected)
{
    struct document document;
    assert_int_equal(read_text(text, &document), expected);
    assert_int_equal(document.count, 0);
    document_free(&document);
}

/* `expected` has the URLs, without the folder, each after a sign of its kind. "~" marks ranges. */
static void assert_names(const char *text, const char *expected)
{
    static const char *const signs[] = {[REFERENCE_PLAYLIST] = "list:",
                                        [REFERENCE_MAP] = "map:",
                                        [REFERENCE_SEGMENT] = "",
                                        [REFERENCE_KEY] = "key:"};
    struct document document = read_well(text);
    struct buffer names = {0};
    for (size_t i = 0; i < document.count; i++) {
        const struct reference *each = &document.references[i];
        struct span url =
            span_after(each->url, span_starts(each->url, SPAN(FOLDER)) ? strlen(FOLDER) : 0);
        buffer_printf(&names, "%s%s%.*s%s", i ? " " : "", signs[each->kind], SPAN_ARGS(url),
                      each->ranged ? "~" : "");
    }
    assert_string_equal(buffer_text(&names), expected);
    buffer_free(&names);
    document_free(&document);
}

TEST(a_master_playlist_names_playlists_by_choice)
{
    const char *text =
        "#EXTM3U\n"
        "#EXT-X-MEDIA:TYPE=AUDIO,NAME=\"a,URI=b\",URI=\"en.m3u8\"\n"
        "#EXT-X-MEDIA:TYPE=CLOSED-CAPTIONS,NAME=\"none\"\n"
        "#EXT-X-STREAM-INF:BANDWIDTH=1,CODECS=\"a,b\"\nlow/v.m3u8\n"
        "#EXT-X-STREAM-INF:BANDWIDTH=2,RESOLUTION=16x9\n\n# a comment\n//cdn.example/high\n";
    assert_names(text, "list:en.m3u8 list:low/v.m3u8 list:http://cdn.example/high");
    struct document document = read_well(text);
    assert_false(document.live);
    assert_int_equal(document.references[2].bandwidth, 2);
    assert_int_equal(document.references[2].height, 9);
    assert_int_not_equal(document.references[0].choice, document.references[1].choice);
    assert_int_equal(document.references[1].choice, document.references[2].choice);
    document_free(&document);
}

TEST(a_media_playlist_names_maps_keys_and_segments)
{
    assert_names("\xef\xbb\xbf#EXTM3U\r\n#EXT-X-TARGETDURATION:4\r\n#EXT-X-MAP:URI=\"init.mp4\"\r\n"
                 "#EXT-X-KEY:METHOD=AES-128,URI=\"../k?id=1\",IV=0x1\r\n"
                 "#EXTINF:4,a title\r\n  a.m4s?sig=1&e=2 \r\n"
                 "#EXT-X-KEY:METHOD=SAMPLE-AES,URI=\"skd://key\"\r\n"
                 "#EXT-X-GAP\r\n#EXTINF:4,\r\nlost.m4s\r\n"
                 "#EXT-X-PART:DURATION=1,URI=\"part.m4s\"\r\n#EXTINF:4,\r\nb.m4s",
                 "map:init.mp4 key:http://site.example/k?id=1 a.m4s?sig=1&e=2 b.m4s");
    assert_names(MEDIA "#EXT-X-MAP:URI=\"all.mp4\",BYTERANGE=\"9@0\"\n"
                       "#EXTINF:4,\n#EXT-X-BYTERANGE:100@9\nall.mp4\n#EXTINF:4,\nlast.mp4\n",
                 "map:all.mp4~ all.mp4~ last.mp4");
}

TEST(variables_are_substituted)
{
    assert_names(MEDIA
                 "#EXT-X-DEFINE:NAME=\"dir\",VALUE=\"hd\"\n#EXT-X-DEFINE:QUERYPARAM=\"token\"\n"
                 "#EXT-X-DEFINE:IMPORT=\"far\"\n{$dir}/a.ts?t={$token}\n{$far}/b.ts\n",
                 "hd/a.ts?t=abc");
}

TEST(a_query_parameter_is_decoded)
{
    assert_names(MEDIA "#EXT-X-DEFINE:QUERYPARAM=\"acl\"\na.ts?{$acl}\n", "a.ts?exp=1~/*%zz%");
}

TEST(a_list_of_channels_is_no_playlist)
{
    assert_refused("#EXTM3U\n#EXTINF:-1 tvg-id=\"1\",One\none.m3u8\n", READ_MALFORMED);
    assert_refused("#EXTM3U\n#EXT-X-SESSION-DATA:DATA-ID=\"x\"\n#EXTINF:0,One\n1\n",
                   READ_MALFORMED);
    assert_refused("#EXTM3U\n#EXTINF:-1,One\none.m3u8\n#EXT-X-ENDLIST\n", READ_MALFORMED);
    assert_refused("#EXTM3U\none.m3u8\n", READ_MALFORMED);
}

TEST(a_url_that_players_spell_in_two_ways_is_named_in_both)
{
    assert_names(MEDIA "a?it's\n\xc3\xa9|\nb%20c d\n",
                 "a?it%27s a?it's %C3%A9%7C \xc3\xa9| b%20c%20d");
    assert_names(STATIC(2, PERIOD("<SegmentTemplate duration='2' media=\"$Number$?'\"/>" ONE)),
                 "1?%27 1?'");
}

TEST(numbers_may_have_a_fraction)
{
    assert_names(STATIC(4, PERIOD("<SegmentTemplate timescale='1000000.0' duration='2000000.0' "
                                  "startNumber='5.0' media='$Number$'/>" ONE)),
                 "5 6");
    assert_names(STATIC(5, PERIOD("<SegmentTemplate duration='2.5' media='$Number$'/>" ONE)),
                 "1 2");
    assert_names(
        STATIC(4,
               PERIOD("<SegmentTemplate timescale='1000' duration='2e3' media='$Number$'/>" ONE)),
        "1 2");
    assert_names(STATIC(4, PERIOD("<SegmentTemplate duration='nan' media='$Number$'/>" ONE)), "");
    assert_names(STATIC(4, PERIOD("<SegmentTemplate media='$Time$'>" TIMELINE(
                               "<S t='1.0' d='2.0' r='1'/>") "</SegmentTemplate>" ONE)),
                 "1 3");
}

TEST(a_long_film_with_many_renditions_is_read)
{
    struct buffer text = {0};
    buffer_add(&text,
               SPAN("<MPD mediaPresentationDuration='PT4H'><Period><AdaptationSet height='720'>"
                    "<SegmentTemplate duration='2' media='$RepresentationID$/$Number$'/>"));
    for (int i = 1; i <= 16; i++)
        buffer_printf(&text, "<Representation id='%d' bandwidth='%d000'/>", i, i);
    buffer_add(&text, SPAN("</AdaptationSet></Period></MPD>"));
    struct document document = read_well(buffer_text(&text));
    assert_int_equal(document.count, 16 * 7200);
    assert_int_equal(document.references[7200].bandwidth, 2000);
    assert_int_equal(document.references[7200].height, 720);
    document_free(&document);
    buffer_free(&text);
}

TEST(a_playlist_is_live_until_it_says_otherwise)
{
    static const char *const endings[] = {"", "#EXT-X-PLAYLIST-TYPE:EVENT", "#EXT-X-ENDLIST",
                                          "#EXT-X-PLAYLIST-TYPE:VOD"};
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        struct buffer text = {0};
        buffer_printf(&text,
                      "#EXTM3U\n#EXT-X-MEDIA-SEQUENCE:70\n#EXTINF:nan,\na\n#EXTINF:2.002,\nb\n%s",
                      endings[i]);
        struct document document = read_well(buffer_text(&text));
        assert_int_equal(document.live, i < 2);
        assert_int_equal(document.references[0].duration_ms, 0);
        assert_int_equal(document.references[1].duration_ms, 2002);
        assert_int_equal(document.references[1].sequence, 71);
        document_free(&document);
        buffer_free(&text);
    }
}

TEST(numbered_templates_are_spelled_to_the_end)
{
    assert_names(
        STATIC(5, PERIOD("<SegmentTemplate timescale='1000' duration='2000' startNumber='9' "
                         "initialization='$RepresentationID$.mp4' "
                         "media='$RepresentationID$/$Bandwidth$-$Number%03d$$$'/>"
                         "<Representation id='a' bandwidth='5'/>"
                         "<Representation id='b' bandwidth='7'><SegmentTemplate startNumber='0' "
                         "endNumber='1'/></Representation>")),
        "map:a.mp4 a/5-009$ a/5-010$ a/5-011$ map:b.mp4 b/7-000$ b/7-001$");
    assert_names(
        STATIC(0.3, PERIOD("<SegmentTemplate timescale='10' duration='1' media='$Number$'/>" ONE)),
        "1 2 3");
    assert_names(STATIC(4, PERIOD("<SegmentTemplate duration='2' media='$Unknown$'/>" ONE)), "");
    assert_names(STATIC(4, PERIOD("<SegmentTemplate duration='0' timescale='0' media='a'/>" ONE)),
                 "");
}

TEST(timelines_repeat_and_jump)
{
    assert_names(
        STATIC(10, PERIOD("<SegmentTemplate timescale='10' presentationTimeOffset='100' "
                          "media='$Time$.$Number$'>" TIMELINE(
                              "<S t='100' d='10' r='1'/><S d='11'/><S t='140' d='10' r='-1'/><S "
                              "t='160' d='20' r='-1'/>") "</SegmentTemplate>" ONE)),
        "100.1 110.2 120.3 140.4 150.5 160.6 180.7");
}

TEST(lists_and_single_files_follow_their_bases)
{
    assert_names(STATIC(4, "<BaseURL> http://cdn.example/x/ "
                           "</BaseURL><BaseURL>http://spare.example/</BaseURL>" PERIOD(
                               "<BaseURL>../y/</BaseURL><Representation id='a'><SegmentList "
                               "duration='2'><Initialization sourceURL='i'/>"
                               "<SegmentURL media='p?a=1&amp;b=2'/><SegmentURL "
                               "media='/q'/></SegmentList></Representation>")),
                 "map:http://cdn.example/y/i http://cdn.example/y/p?a=1&b=2 http://cdn.example/q");
    assert_names(
        STATIC(4, PERIOD("<Representation id='a'><BaseURL>a.mp4</BaseURL><SegmentBase "
                         "indexRange='0-9'/></Representation>"
                         "<Representation "
                         "id='b'><BaseURL>b.mp4</BaseURL><SegmentList><Initialization range='0-9'/>"
                         "<SegmentURL mediaRange='10-19'/></SegmentList></Representation>")),
        "a.mp4~ map:b.mp4~ b.mp4~");
}

TEST(a_rendition_goes_on_in_the_next_period)
{
#define TRACKS(name)                                                                               \
    SET("<SegmentTemplate duration='2' media='" name "v$Number$'/>" ONE)                           \
    SET("<SegmentTemplate duration='4' media='" name "a$Number$'/>" ONE)
    const char *text =
        STATIC(6, "<Period>" TRACKS("x") "</Period><Period start='PT4S'>" TRACKS("y") "</Period>");
    assert_names(text, "xv1 xv2 xa1 yv1 ya1");
    struct document document = read_well(text);
    for (size_t i = 0; i < document.count; i++) {
        bool is_audio = i == 2 || i == 4;
        assert_int_equal(document.references[i].rendition, is_audio);
        assert_int_equal(document.references[i].choice, is_audio);
    }
    document_free(&document);
}

TEST(a_live_template_follows_the_clock)
{
    /* It began a year and five seconds ago. */
    struct document document =
        read_well(DYNAMIC("2023-01-01T12:59:55+01:00",
                          PERIOD("<SegmentTemplate duration='10' media='$Number$'/>" ONE)));
    assert_true(document.live);
    assert_int_equal(document.count, 73);
    assert_span(document.references[59].url, FOLDER "3153600");
    assert_true(document.references[0].unconfirmed);
    document_free(&document);
    assert_names(DYNAMIC("soon", PERIOD("<SegmentTemplate duration='10' media='$Number$'/>" ONE)),
                 "");
}

TEST(a_live_timeline_is_listed_whatever_the_clock_says)
{
    struct document document = read_well(DYNAMIC(
        "2030-01-01T00:00:00Z", PERIOD("<SegmentTemplate media='$Time$'>" TIMELINE(
                                    "<S t='0' d='2' r='999999'/>") "</SegmentTemplate>" ONE)));
    assert_int_equal(document.count, 300);
    assert_span(document.references[299].url, FOLDER "1999998");
    document_free(&document);
}

TEST(a_live_timeline_confirms_what_has_ended)
{
    static const struct {
        const char *attributes, *runs, *expected;
    } cases[] = {
        {"", "<S d='3' r='2'/>", "yyy"},
        {"", "<S d='4' r='2'/>", "yyn"},
        {"availabilityTimeOffset='2.5'", "<S d='3' r='2'/>", "yyn"},
        {"", "<S d='3'/><S d='100' r='-1'/>", "ynn"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buffer text = {0};
        buffer_printf(
            &text,
            DYNAMIC("2024-01-01T11:59:50Z", PERIOD("<SegmentTemplate %s media='$Time$'>" TIMELINE(
                                                "%s") "</SegmentTemplate>" ONE)),
            cases[i].attributes, cases[i].runs);
        struct document document = read_well(buffer_text(&text));
        assert_int_equal(document.count, 3);
        for (size_t k = 0; k < document.count; k++)
            assert_int_equal(document.references[k].unconfirmed, cases[i].expected[k] == 'n');
        document_free(&document);
        buffer_free(&text);
    }
}

TEST(durations_and_dates_are_read)
{
    assert_near(dash_duration_s(SPAN("P0Y0M1DT1H2M3.25S")), 90123.25, 1e-9);
    assert_near(dash_date_s(SPAN("2024-01-01T12:00:00.5")), NOON_MS / 1000.0 + 0.5, 1e-3);
    static const char *const bad[] = {"", "P", "PT", "PT5", "PT-1S", "5S", "2024-13-01T00:00:00Z"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_true(isnan(dash_duration_s(span_of(bad[i]))) && isnan(dash_date_s(span_of(bad[i]))));
}

TEST(bad_and_boundless_documents_are_dropped)
{
    assert_refused("a.ts\nb.ts\n", READ_MALFORMED);
    assert_refused("<html/>", READ_MALFORMED);
    assert_refused("<MPD><Period>", READ_MALFORMED);
    assert_refused(
        STATIC(999999999, PERIOD("<SegmentTemplate duration='1' media='$Number$'/>" ONE)),
        READ_TOO_LARGE);
    /* These name no URL that counts, and so only the limit on steps ends them. */
    assert_refused(
        STATIC(
            1,
            PERIOD(
                "<SegmentTemplate "
                "media='data:a-rather-long-address-that-uses-up-the-steps-in-good-time'>" TIMELINE(
                    "<S d='0' r='999999999999'/>") "</SegmentTemplate>" ONE)),
        READ_TOO_LARGE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_master_playlist_names_playlists_by_choice),
        cmocka_unit_test(a_media_playlist_names_maps_keys_and_segments),
        cmocka_unit_test(variables_are_substituted),
        cmocka_unit_test(a_query_parameter_is_decoded),
        cmocka_unit_test(a_list_of_channels_is_no_playlist),
        cmocka_unit_test(a_url_that_players_spell_in_two_ways_is_named_in_both),
        cmocka_unit_test(numbers_may_have_a_fraction),
        cmocka_unit_test(a_long_film_with_many_renditions_is_read),
        cmocka_unit_test(a_playlist_is_live_until_it_says_otherwise),
        cmocka_unit_test(numbered_templates_are_spelled_to_the_end),
        cmocka_unit_test(timelines_repeat_and_jump),
        cmocka_unit_test(lists_and_single_files_follow_their_bases),
        cmocka_unit_test(a_rendition_goes_on_in_the_next_period),
        cmocka_unit_test(a_live_template_follows_the_clock),
        cmocka_unit_test(a_live_timeline_is_listed_whatever_the_clock_says),
        cmocka_unit_test(a_live_timeline_confirms_what_has_ended),
        cmocka_unit_test(durations_and_dates_are_read),
        cmocka_unit_test(bad_and_boundless_documents_are_dropped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
