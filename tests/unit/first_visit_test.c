#include "drive_reads.h"

#include "engine/control.h"

#define ONE "192.0.2.1"
#define TWO "192.0.2.2"

static const struct laid_body site[] = {
    {"a", "<link rel=next href=b><img src=mine.png><a href=logout></a>", false},
    {"b", "<link rel=next href=c><link rel=stylesheet href=s.css><img src=i.png>", false},
    {"s.css", "@import 't.css'; @font-face { src: url(f.woff2) }", false},
    {"odd",
     "<link rel=next href=//other.example/><link rel=prefetch href=//10.0.0.1/x>"
     "<link rel=prefetch href=x?y><link rel=prefetch href=https://unseen.example/>"
     "<link rel=prefetch href=secret/x><link rel=prefetch href=//cdn.example/yes>",
     false},
    {0},
};

static void reply_with(struct drive *drive, enum media media)
{
    drive->next.facts.media = (uint8_t)media;
    drive->next.facts.page = media == MEDIA_HTML;
}

static struct drive *new_site(const char *assignments)
{
    struct drive *drive = drive_with_reads(assignments);
    reply_with(drive, MEDIA_HTML);
    return drive;
}

TEST(the_next_page_is_fetched_whole_and_no_further)
{
    struct drive *drive = new_site("");
    drive_walk(drive, ONE, "a");
    assert_string_equal(drive_reads(drive, site), "a");
    assert_string_equal(drive_fetch(drive), "b");
    assert_string_equal(drive_reads(drive, site), "b");
    reply_with(drive, MEDIA_CSS);
    assert_string_equal(drive_fetch(drive), "i.png s.css");
    drive_reads(drive, site);
    assert_string_equal(drive_fetch(drive), "f.woff2 t.css");
    drive_reads(drive, site);

    reply_with(drive, MEDIA_HTML);
    drive->next.result = RESULT_HIT;
    drive_walk(drive, ONE, "b");
    assert_string_equal(drive_reads(drive, site), "");
    assert_string_equal(drive_fetch(drive), "c");
    assert_int_equal(drive_count(drive, COUNT_DOCUMENT_USED), 1);
    drive_free(drive);
}

TEST(a_page_is_read_again_only_if_it_may_have_changed)
{
    struct drive *drive = new_site("");
    drive_walk(drive, ONE, "a");
    drive_walk(drive, TWO, "a");
    assert_string_equal(drive_reads(drive, site), "a");
    drive_walk(drive, TWO, "a");
    assert_string_equal(drive_reads(drive, site), "");
    drive->next.bytes++;
    drive_walk(drive, TWO, "a");
    assert_string_equal(drive_reads(drive, site), "a");
    drive_free(drive);
}

TEST(what_a_page_names_passes_the_guards)
{
    struct drive *drive = new_site("fetch.exclude=*/secret/*");
    drive->next.request.referrer = SPAN(SITE);
    drive_walk(drive, TWO, "http://cdn.example/earlier");
    drive->next.request.referrer = (struct span){0};
    drive_walk(drive, ONE, "odd");
    drive_reads(drive, site);
    assert_string_equal(drive_fetch(drive), "http://cdn.example/yes");
    assert_int_equal(drive_count(drive, COUNT_SKIP_PRIVATE), 1);
    assert_int_equal(drive_count(drive, COUNT_SKIP_QUERY), 1);
    assert_int_equal(drive_count(drive, COUNT_SKIP_EXCLUDED), 1);
    drive_free(drive);
}

TEST(only_a_page_that_is_for_anyone_is_read)
{
    for (int fault = 0; fault < 7; fault++) {
        struct drive *drive = new_site(fault == 5 ? "predict.without=documents" : "");
        drive->next.facts.storable = fault != 0;
        drive->next.facts.vary = fault == 1 ? VARY_OTHER : 0;
        drive->next.request.authorized = fault == 2;
        drive->next.server = fault == 3 ? SPAN("127.0.0.1") : SPAN("");
        drive->next.request.headers[VARY_USER_AGENT] = fault == 4 ? SPAN("spider") : SPAN("");
        engine_pause(drive->engine, fault == 6);
        drive_walk(drive, ONE, "a");
        assert_string_equal(drive_reads(drive, site), "");
        drive_free(drive);
    }
}

TEST(a_replay_is_asked_for_no_bodies)
{
    struct drive *drive = drive_new("predict.method=auto");
    reply_with(drive, MEDIA_HTML);
    drive_walk(drive, ONE, "a");
    assert_string_equal(drive_reads(drive, site), "");
    drive_free(drive);
}

/* Returns how many of these new pages of a host are read. None has a hint. */
static size_t read_plain_pages(struct drive *drive, int host, int count)
{
    size_t read = 0;
    for (int i = 0; i < count; i++) {
        char url[64];
        snprintf(url, sizeof url, "http://www.host%d.example/%c%c", host, 'a' + i / 26,
                 'a' + i % 26);
        drive_walk(drive, ONE, url);
        read += *drive_reads(drive, site) != 0;
    }
    return read;
}

TEST(a_site_without_hints_is_only_sampled_and_one_with_them_is_still_read)
{
    struct drive *drive = new_site("budget.asks=unlimited");
    drive_walk(drive, ONE, "a");
    drive_reads(drive, site);
    assert_in_range(read_plain_pages(drive, 0, 320), 20, 40);
    size_t read = 0;
    for (int host = 1; host <= 3000; host++)
        read += read_plain_pages(drive, host, 1);
    assert_in_range(read, 500, 1500);
    drive_walk(drive, ONE, "b");
    assert_string_equal(drive_reads(drive, site), "b");
    drive_free(drive);
}

TEST(reads_are_bounded)
{
    struct drive *drive = new_site("budget.asks=unlimited predict.without=sequences");
    for (int i = 0; i < 200; i++) {
        char path[16];
        snprintf(path, sizeof path, "p%d", i);
        drive_walk(drive, ONE, path);
    }
    drive_reads(drive, site);
    assert_int_equal(drive_count(drive, COUNT_READ_ABSENT), 128);
    assert_int_equal(drive_count(drive, COUNT_READ_SHED), 72);
    drive_free(drive);
}

TEST(a_private_pages_link_header_is_followed_to_what_is_storable)
{
    struct drive *drive = new_site("");
    drive->next.facts.storable = false;
    drive->next.facts.vary = VARY_OTHER;
    drive_walk(drive, ONE, "account");
    drive->next.facts.links = SPAN("<s.css>; rel=preload, <account>; rel=prefetch");
    drive_walk(drive, ONE, "home");
    assert_string_equal(drive_reads(drive, site), "");
    assert_string_equal(drive_fetch(drive), "s.css");

    /* That reply was unstorable too. */
    drive_wait(drive, 3600 * 1000);
    drive_walk(drive, TWO, "home");
    assert_string_equal(drive_fetch(drive), "");
    drive_free(drive);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_next_page_is_fetched_whole_and_no_further),
        cmocka_unit_test(a_page_is_read_again_only_if_it_may_have_changed),
        cmocka_unit_test(what_a_page_names_passes_the_guards),
        cmocka_unit_test(only_a_page_that_is_for_anyone_is_read),
        cmocka_unit_test(a_replay_is_asked_for_no_bodies),
        cmocka_unit_test(a_site_without_hints_is_only_sampled_and_one_with_them_is_still_read),
        cmocka_unit_test(reads_are_bounded),
        cmocka_unit_test(a_private_pages_link_header_is_followed_to_what_is_storable),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
