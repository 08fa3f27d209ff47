#include "browse.h"

#include "engine/control.h"

#define AUTO "predict.method=auto predict.without=sequences,popularity "

static const char *const visitors[] = {"192.0.2.1", "192.0.2.2", "192.0.2.3"};

static void note_path(void *context, struct span url, float odds)
{
    struct buffer *text = context;
    if (odds > 0.4F)
        buffer_printf(text, "%s%.*s", text->length ? " " : "",
                      SPAN_ARGS(span_after(url, span_starts(url, SPAN(SITE)) ? strlen(SITE) : 0)));
}

static void expire(struct drive *drive)
{
    drive_wait(drive, 3600 * 1000);
}

/* The likely offers, in their order, when a newcomer asks for a page after all has expired. */
static const char *offers_for(struct drive *drive, const char *page)
{
    expire(drive);
    buffer_clear(&drive->asked);
    engine_observe(drive->engine, note_path, &drive->asked);
    browse(drive, "192.0.2.99", DESTINATION_PAGE, "", page);
    engine_observe(drive->engine, NULL, NULL);
    return buffer_text(&drive->asked);
}

static void send_beacons(struct drive *drive, const char *client, const char *form, int count)
{
    drive->next.facts.storable = false;
    for (int i = 0; i < count; i++) {
        char url[128];
        snprintf(url, sizeof url, "http://ads.example/%s%lld", form, (long long)drive->now_ms);
        browse(drive, client, DESTINATION_EMBEDDED, SITE, url);
    }
    drive->next.facts.storable = true;
}

TEST(a_private_page_names_its_objects_on_every_host_and_the_urgent_first)
{
    struct drive *drive = drive_new(AUTO);
    for (size_t i = 0; i < COUNT_OF(visitors); i++) {
        browse_page(drive, visitors[i], "news", "style");
        send_beacons(drive, visitors[i], "seen/", 100);
        browse(drive, visitors[i], DESTINATION_EMBEDDED, SITE, CDN "script");
        send_beacons(drive, visitors[i], "seen?", 400);
        browse(drive, visitors[i], DESTINATION_EMBEDDED, SITE "news", "photo");
    }
    assert_string_equal(offers_for(drive, "news"), "style " CDN "script photo");
    assert_string_equal(drive_asks(drive, ANSWER_FETCHED, false), "style " CDN "script photo");
    assert_int_equal(drive_count(drive, COUNT_PAGE_FETCHED), 3);
    drive_free(drive);
}

TEST(style_sheets_and_frames_are_referrers_too)
{
    struct drive *drive = drive_new(AUTO);
    browse_page(drive, visitors[0], "news", CDN "style");
    const struct {
        enum destination destination;
        const char *referrer;
        const char *url;
    } steps[] = {
        {DESTINATION_EMBEDDED, CDN "style", CDN "icon"},
        {DESTINATION_EMBEDDED, CDN, "http://fonts.example/font"},
        {DESTINATION_FRAME, SITE, "http://maps.example/frame?key"},
        {DESTINATION_EMBEDDED, "http://maps.example/", "http://tiles.example/tile"},
        {DESTINATION_EMBEDDED, "http://other-tab.example/", "http://other-tab.example/chat"},
    };
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        drive_wait(drive, 100);
        browse(drive, visitors[0], steps[i].destination, steps[i].referrer, steps[i].url);
    }
    assert_string_equal(offers_for(drive, "news"), CDN
                        "style " CDN "icon http://fonts.example/font http://tiles.example/tile");
    drive_free(drive);
}

TEST(loads_at_the_same_time_are_kept_apart)
{
    struct drive *drive = drive_new(AUTO);
    browse(drive, visitors[0], DESTINATION_PAGE, "", "news http://shop.example/");
    browse(drive, visitors[0], DESTINATION_EMBEDDED, SITE, CDN "headline");
    browse(drive, visitors[0], DESTINATION_EMBEDDED, "http://shop.example/", CDN "basket");
    assert_non_null(strstr(offers_for(drive, "news"), CDN "headline"));
    assert_null(strstr(buffer_text(&drive->asked), "basket"));
    assert_string_equal(offers_for(drive, "http://shop.example/"), CDN "basket");
    drive_free(drive);
}

TEST(a_redirect_names_the_set_of_its_target)
{
    struct drive *drive = drive_new(AUTO);
    for (size_t i = 0; i < COUNT_OF(visitors); i++) {
        drive->next.facts.status = 301;
        browse(drive, visitors[i], DESTINATION_PAGE, "", "http://old.example/");
        drive->next.facts.status = 200;
        browse_page(drive, visitors[i], "news", "style photo");
    }
    drive->next.facts.status = 301;
    assert_non_null(strstr(offers_for(drive, "http://old.example/"), "style photo"));
    drive_free(drive);
}

TEST(a_likely_step_names_the_set_of_the_next_page)
{
    struct drive *drive = drive_new(AUTO);
    for (size_t i = 0; i < COUNT_OF(visitors); i++) {
        browse_page(drive, visitors[i], "first", "style");
        drive_wait(drive, 20 * 1000);
        browse(drive, visitors[i], DESTINATION_PAGE, SITE "first", "second");
        browse(drive, visitors[i], DESTINATION_EMBEDDED, SITE "second", "figure");
    }
    assert_non_null(strstr(offers_for(drive, "first"), "style figure"));
    drive_free(drive);
}

TEST(a_new_page_gets_what_the_pages_of_its_site_have_in_common)
{
    struct drive *drive = drive_new(AUTO);
    browse_page(drive, visitors[0], "cats", "style cat");
    browse_page(drive, visitors[1], "dogs", "style dog");
    browse_page(drive, visitors[2], "owls", "style owl");
    assert_string_equal(offers_for(drive, "bats"), "style");
    drive_free(drive);
}

TEST(a_query_that_is_new_each_time_does_not_hide_a_page)
{
    struct drive *drive = drive_new(AUTO);
    browse_page(drive, visitors[0], "other", "other-photo");
    browse_page(drive, visitors[0], "another", "another-photo");
    browse_page(drive, visitors[1], "news?from=a", "photo");
    browse_page(drive, visitors[2], "news?from=b", "photo");
    assert_string_equal(offers_for(drive, "news?from=c"), "photo");
    assert_string_equal(offers_for(drive, "other?from=c"), "other-photo");
    drive_free(drive);
}

TEST(without_referrers_a_part_goes_with_the_latest_page)
{
    struct drive *drive = drive_new(AUTO);
    browse(drive, visitors[0], DESTINATION_PAGE, "", "news");
    browse(drive, visitors[0], DESTINATION_EMBEDDED, "", "a b c d e f");
    browse(drive, visitors[0], DESTINATION_UNKNOWN, "", "far.js");
    drive_wait(drive, 60 * 1000);
    browse(drive, visitors[0], DESTINATION_EMBEDDED, "", "much-later");
    assert_non_null(strstr(offers_for(drive, "news"), "far.js"));
    assert_null(strstr(buffer_text(&drive->asked), "much-later"));
    drive_free(drive);
}

TEST(a_log_with_referrers_alone_is_enough)
{
    struct drive *drive = drive_new(AUTO);
    browse(drive, visitors[0], DESTINATION_UNKNOWN, "", "news.html");
    browse(drive, visitors[0], DESTINATION_UNKNOWN, SITE "news.html", "a.png");
    assert_int_equal(drive_count(drive, COUNT_EDGES), 0);
    assert_string_equal(offers_for(drive, "news.html"), "a.png");
    drive_free(drive);
}

TEST(a_set_follows_a_page_that_changes)
{
    struct drive *drive = drive_new(AUTO);
    for (int i = 0; i < 40; i++) {
        browse_page(drive, visitors[0], "news", i < 30 ? "style old" : "style new");
        drive_wait(drive, 60 * 1000);
    }
    assert_string_equal(offers_for(drive, "news"), "style new");
    drive_free(drive);
}

TEST(a_large_and_doubtful_object_may_not_cost_more_than_the_budget_allows_its_page)
{
    for (int unlimited = 0; unlimited < 2; unlimited++) {
        struct drive *drive = drive_new(unlimited ? AUTO "budget.extra_traffic=unlimited" : AUTO);
        for (size_t i = 0; i < COUNT_OF(visitors); i++) {
            drive->next.bytes = 400000;
            browse_page(drive, visitors[i], "news", "script");
            drive_wait(drive, 5000);
            browse(drive, visitors[i], DESTINATION_EMBEDDED, SITE, CDN "film");
            drive->next.bytes = 1000;
            drive_wait(drive, 5000);
            browse(drive, visitors[i], DESTINATION_EMBEDDED, SITE, CDN "logo");
        }
        assert_string_equal(offers_for(drive, "news"),
                            unlimited ? "script " CDN "film " CDN "logo" : "script " CDN "logo");
        drive_free(drive);
    }
}

TEST(what_the_browser_is_asking_for_by_the_time_we_hear_of_the_page_is_left_to_it)
{
    struct drive *drive = drive_new(AUTO);
    browse_page(drive, visitors[0], "news", "style");
    drive_wait(drive, 2000);
    browse(drive, visitors[0], DESTINATION_EMBEDDED, SITE "news", "photo");
    expire(drive);
    struct request_event request = {.time_ms = drive->now_ms - 300,
                                    .client = span_of(visitors[1]),
                                    .url = SPAN(SITE "news"),
                                    .destination = DESTINATION_PAGE,
                                    .is_get = true};
    engine_request(drive->engine, &request);
    assert_string_equal(drive_fetch(drive), "photo");
    drive_free(drive);
}

static void load_as(struct drive *drive, const char *agent, const char *accept, const char *page,
                    const char *parts)
{
    drive->next.request.headers[VARY_USER_AGENT] = span_of(agent);
    drive->next.request.headers[VARY_ACCEPT] = span_of(accept);
    browse_page(drive, visitors[0], page, parts);
}

TEST(an_image_is_asked_for_in_the_formats_that_the_visitors_browser_takes)
{
    struct drive *drive = drive_new(AUTO);
    drive->next.facts.vary = 1 << VARY_ACCEPT;
    load_as(drive, "Old", "image/png", "other", "drawing");
    load_as(drive, "New", "image/avif", "news", "photo");
    expire(drive);
    drive->next.request.headers[VARY_USER_AGENT] = SPAN("Old");
    drive->next.request.headers[VARY_ACCEPT] = SPAN("text/html");
    browse(drive, visitors[1], DESTINATION_PAGE, "", "news");
    struct ask ask;
    assert_true(engine_next_ask(drive->engine, &ask));
    assert_true(span_equal(ask.headers[VARY_ACCEPT], SPAN("image/png")));
    engine_answer(drive->engine, ask.ticket, &(struct answer){.kind = ANSWER_HELD}, drive->now_ms);
    drive_free(drive);
}

TEST(one_time_requests_do_not_fill_the_model)
{
    struct drive *drive = drive_new(AUTO);
    for (int i = 0; i < 50; i++) {
        browse_page(drive, visitors[0], "news", "style");
        send_beacons(drive, visitors[0], i % 2 ? "seen/" : "seen?", 400);
    }
    assert_in_range(drive_count(drive, COUNT_URLS), 2, 600);
    assert_int_equal(drive_count(drive, COUNT_EDGES), 0);
    drive_free(drive);
}

TEST(sets_keep_within_memory_and_the_much_loaded_survive)
{
    struct drive *drive = drive_new(AUTO "model.memory=1MB");
    for (int i = 0; i < 6000; i++) {
        char page[32];
        snprintf(page, sizeof page, "page-%x-", i);
        browse_page(drive, visitors[0], page, "a b c d e f g h");
        if (i % 50 == 0)
            browse_page(drive, visitors[1], "news", "photo");
        assert_true(drive_count(drive, COUNT_MODEL_BYTES) <= 1 << 20);
    }
    assert_string_equal(offers_for(drive, "news"), "photo");
    drive_free(drive);
}

TEST(a_page_is_forgotten_with_its_host_or_with_time)
{
    struct drive *drive = drive_new(AUTO "model.half_life=1d");
    browse_page(drive, visitors[0], "news", CDN "photo");
    engine_forget(drive->engine, SPAN("site.example"));
    assert_int_equal(drive_count(drive, COUNT_PAGE_SETS), 0);
    browse_page(drive, visitors[0], "news", CDN "photo");
    assert_int_equal(drive_count(drive, COUNT_PAGE_SETS), 2);
    drive_wait(drive, 5 * 86400 * 1000);
    assert_int_equal(drive_count(drive, COUNT_PAGE_SETS), 0);
    drive_free(drive);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_private_page_names_its_objects_on_every_host_and_the_urgent_first),
        cmocka_unit_test(style_sheets_and_frames_are_referrers_too),
        cmocka_unit_test(loads_at_the_same_time_are_kept_apart),
        cmocka_unit_test(a_redirect_names_the_set_of_its_target),
        cmocka_unit_test(a_likely_step_names_the_set_of_the_next_page),
        cmocka_unit_test(a_new_page_gets_what_the_pages_of_its_site_have_in_common),
        cmocka_unit_test(a_query_that_is_new_each_time_does_not_hide_a_page),
        cmocka_unit_test(without_referrers_a_part_goes_with_the_latest_page),
        cmocka_unit_test(a_log_with_referrers_alone_is_enough),
        cmocka_unit_test(a_set_follows_a_page_that_changes),
        cmocka_unit_test(
            a_large_and_doubtful_object_may_not_cost_more_than_the_budget_allows_its_page),
        cmocka_unit_test(
            what_the_browser_is_asking_for_by_the_time_we_hear_of_the_page_is_left_to_it),
        cmocka_unit_test(an_image_is_asked_for_in_the_formats_that_the_visitors_browser_takes),
        cmocka_unit_test(one_time_requests_do_not_fill_the_model),
        cmocka_unit_test(sets_keep_within_memory_and_the_much_loaded_survive),
        cmocka_unit_test(a_page_is_forgotten_with_its_host_or_with_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
