#include "drive.h"

#include "engine/documents.h"
#include "engine/parts.h"
#include "engine/source/video/throughput.h"

#define ONE "192.0.2.1"
#define OTHER "192.0.2.2"
#define END "#EXT-X-ENDLIST\n"

enum {
    SEGMENT_MS = 4000,
    MOST_FILES = 4,
};

/* An engine, and the playlists that its Squid holds. */
struct cinema {
    struct drive *drive;
    const char *paths[MOST_FILES];
    struct buffer texts[MOST_FILES];
    int reads;
    int64_t unix_offset_ms;
};

static struct cinema open_cinema(const char *settings)
{
    struct buffer all = {0};
    buffer_printf(&all, "predict.method=auto fetch.max_object_size=64MB %s", settings);
    struct cinema cinema = {.drive = drive_new(buffer_text(&all))};
    buffer_free(&all);
    cinema.drive->next.facts.lifetime_s = 3600;
    cinema.drive->next.bytes = 2000000;
    engine_allow_reads(cinema.drive->engine);
    return cinema;
}

static void close_cinema(struct cinema *cinema)
{
    for (size_t i = 0; i < MOST_FILES; i++)
        buffer_free(&cinema->texts[i]);
    drive_free(cinema->drive);
}

/* The text of a file, emptied. */
static struct buffer *rewrite(struct cinema *cinema, const char *path)
{
    size_t i = 0;
    while (cinema->paths[i] && strcmp(cinema->paths[i], path) != 0)
        i++;
    cinema->paths[i] = path;
    buffer_clear(&cinema->texts[i]);
    return &cinema->texts[i];
}

/* Each letter is a segment, whose name is the prefix and that letter. */
static void publish(struct cinema *cinema, const char *path, const char *prefix,
                    const char *letters, const char *end)
{
    struct buffer *text = rewrite(cinema, path);
    buffer_printf(text, "#EXTM3U\n#EXT-X-MEDIA-SEQUENCE:%d\n", *letters);
    for (; *letters; letters++)
        buffer_printf(text, "#EXTINF:4,\n%s%c\n", prefix, *letters);
    buffer_add(text, span_of(end));
}

static void serve_reads(struct cinema *cinema)
{
    struct drive *drive = cinema->drive;
    for (struct read_ask ask; engine_next_read(drive->engine, &ask); cinema->reads++) {
        struct body body = {.kind = ask.kind,
                            .url = ask.url,
                            .text = ask.body,
                            .unix_ms = drive->now_ms + cinema->unix_offset_ms};
        for (size_t i = 0; i < MOST_FILES; i++)
            if (cinema->paths[i] &&
                span_equal(span_after(ask.url, strlen(SITE)), span_of(cinema->paths[i])) &&
                !ask.body.length)
                body.text = buffer_span(&cinema->texts[i]);
        struct read_answer answer = {.result = READ_ABSENT};
        if (body.text.length)
            answer.result = document_read(&body, &answer.document);
        engine_document(drive->engine, ask.ticket, &answer, drive->now_ms);
        document_free(&answer.document);
    }
}

static void request_playlist(struct cinema *cinema, const char *client, const char *path)
{
    struct reply_event usual = cinema->drive->next;
    cinema->drive->next.bytes = 500;
    drive_walk(cinema->drive, client, path);
    cinema->drive->next = usual;
}

static void load(struct cinema *cinema, const char *client, const char *path)
{
    request_playlist(cinema, client, path);
    serve_reads(cinema);
}

/* A viewer takes a segment after a pause. Returns what is then prefetched. */
static const char *take(struct cinema *cinema, const char *client, const char *path,
                        int64_t pause_ms)
{
    struct drive *drive = cinema->drive;
    char url[256];
    snprintf(url, sizeof url, SITE "%s", path);
    drive_wait(drive, pause_ms);
    const struct objects *objects = &drive->engine->model->objects;
    bool is_held =
        source_is_prefetched(&drive->engine->sources.context, objects_find(objects, span_of(url)));
    drive->next.result = is_held ? RESULT_HIT : RESULT_MISS;
    drive_walk(drive, client, path);
    drive->next.result = RESULT_MISS;
    serve_reads(cinema);
    return drive_fetch(drive);
}

static const char *play(struct cinema *cinema, const char *path)
{
    return take(cinema, ONE, path, SEGMENT_MS);
}

static struct cinema show_film(const char *letters)
{
    struct cinema cinema = open_cinema("");
    publish(&cinema, "film.m3u8", "", letters, END);
    load(&cinema, ONE, "film.m3u8");
    assert_string_equal(drive_fetch(cinema.drive), "");
    return cinema;
}

TEST(a_viewer_is_led_by_one_segment_to_the_end)
{
    struct cinema cinema = show_film("qwer");
    assert_string_equal(play(&cinema, "q"), "w");
    assert_string_equal(play(&cinema, "w"), "e");
    assert_string_equal(play(&cinema, "e"), "r");
    assert_string_equal(play(&cinema, "r"), "");
    assert_int_equal(drive_count(cinema.drive, COUNT_PLAYLIST_USED), 3);
    close_cinema(&cinema);
}

TEST(each_player_is_led_in_its_own_spelling)
{
    struct cinema cinema = open_cinema("");
    publish(&cinema, "film.m3u8", "s?it's-", "abc", END);
    load(&cinema, ONE, "film.m3u8");
    assert_string_equal(play(&cinema, "s?it's-a"), "s?it's-b");
    assert_string_equal(take(&cinema, OTHER, "s?it%27s-a", 1), "s?it%27s-b");
    close_cinema(&cinema);
}

TEST(a_hasty_viewer_is_led_further_but_not_far)
{
    struct cinema cinema = show_film("abcdefghijklmnopqrstuvwxyz");
    for (char name[] = "a"; *name <= 'l'; ++*name)
        take(&cinema, ONE, name, 10);
    assert_int_equal(drive_count(cinema.drive, COUNT_OPEN), 6);
    drive_wait(cinema.drive, 600000);
    assert_string_equal(drive_fetch(cinema.drive), "");
    assert_int_equal(drive_count(cinema.drive, COUNT_VIDEO_VIEWERS), 0);
    close_cinema(&cinema);
}

TEST(a_seek_is_followed_and_drops_what_was_queued)
{
    struct cinema cinema = show_film("abcdefghijkl");
    drive_walk(cinema.drive, ONE, "a");
    assert_int_equal(drive_count(cinema.drive, COUNT_QUEUED), 1);
    assert_string_equal(play(&cinema, "h"), "i");
    assert_string_equal(play(&cinema, "i"), "j");
    assert_string_equal(play(&cinema, "c"), "d");
    close_cinema(&cinema);
}

TEST(a_viewer_who_winds_forward_is_not_led_until_it_plays_again)
{
    struct cinema cinema = show_film("abcdefghijklmnop");
    play(&cinema, "a");
    play(&cinema, "c");
    assert_string_equal(play(&cinema, "e"), "");
    assert_string_equal(play(&cinema, "m"), "");
    assert_string_equal(play(&cinema, "n"), "o");
    close_cinema(&cinema);
}

TEST(viewers_behind_one_address_are_each_led)
{
    struct cinema cinema = show_film("abcdefghijkl");
    assert_string_equal(play(&cinema, "a"), "b");
    assert_string_equal(play(&cinema, "h"), "i");
    assert_string_equal(play(&cinema, "b"), "c");
    assert_string_equal(play(&cinema, "i"), "j");
    close_cinema(&cinema);
}

static struct cinema show_variants(void)
{
    struct cinema cinema = open_cinema("");
    buffer_add(
        rewrite(&cinema, "master.m3u8"),
        SPAN("#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nlow\n#EXT-X-STREAM-INF:BANDWIDTH=2\nhigh\n"
             "#EXT-X-MEDIA:TYPE=AUDIO,URI=\"sound\"\n"));
    publish(&cinema, "low", "low-", "abcdefgh", END);
    publish(&cinema, "high", "high-", "abcdefgh", END);
    publish(&cinema, "sound", "sound-", "abcdefgh", END);
    load(&cinema, ONE, "master.m3u8");
    load(&cinema, ONE, "low high sound");
    return cinema;
}

TEST(a_switch_is_followed_beside_the_sound)
{
    struct cinema cinema = show_variants();
    assert_string_equal(play(&cinema, "low-a"), "low-b");
    assert_string_equal(take(&cinema, ONE, "sound-a", 1), "sound-b");
    assert_string_equal(play(&cinema, "high-b"), "high-c");
    assert_string_equal(take(&cinema, ONE, "sound-b", 1), "sound-c");
    assert_string_equal(play(&cinema, "high-c"), "high-d");
    close_cinema(&cinema);
}

/* The reply comes from the origin, and takes that long. Returns what is then prefetched. */
static const char *miss(struct cinema *cinema, const char *path, uint64_t bytes, int64_t took_ms)
{
    struct drive *drive = cinema->drive;
    char url[256];
    snprintf(url, sizeof url, SITE "%s", path);
    struct reply_event reply = drive->next;
    reply.request.client = SPAN(ONE);
    reply.request.url = span_of(url);
    reply.request.time_ms = drive->now_ms += SEGMENT_MS;
    reply.time_ms = drive->now_ms += took_ms;
    reply.bytes = bytes;
    engine_request(drive->engine, &reply.request);
    engine_reply(drive->engine, &reply);
    serve_reads(cinema);
    return drive_fetch(drive);
}

/* Its renditions have 1 and 4 Mbit/s, so a segment of the first has 500 KB. */
static struct cinema show_ladder(bool is_dash, int64_t latency_ms)
{
    struct cinema cinema = open_cinema("");
    buffer_add(
        rewrite(&cinema, "film.mpd"),
        SPAN("<MPD mediaPresentationDuration='PT36S'><Period><AdaptationSet>"
             "<SegmentTemplate duration='4' media='$RepresentationID$$Number$'/>"
             "<Representation id='low' bandwidth='1000000'/>"
             "<Representation id='high' bandwidth='4000000'/></AdaptationSet></Period></MPD>"));
    buffer_add(rewrite(&cinema, "master.m3u8"),
               SPAN("#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=4000000\nhigh.m3u8\n"
                    "#EXT-X-STREAM-INF:BANDWIDTH=1000000\nlow.m3u8\n"));
    publish(&cinema, "low.m3u8?CMCD=ot%3Dm", "low", "123456789", END);
    miss(&cinema, is_dash ? "film.mpd" : "master.m3u8", 500, latency_ms);
    if (!is_dash)
        miss(&cinema, "low.m3u8?CMCD=ot%3Dm", 500, latency_ms);
    return cinema;
}

TEST(a_player_is_led_only_if_its_path_can_carry_the_best_rendition)
{
    for (int is_dash = 0; is_dash <= 1; is_dash++) {
        struct cinema cinema = show_ladder(is_dash, 100);
        assert_string_equal(miss(&cinema, "low1", 500000, 100 + 1333), ""); /* 3 Mbit/s */
        assert_string_equal(miss(&cinema, "low2", 500000, 100 + 1333), "");
        assert_true(drive_count(cinema.drive, COUNT_VIDEO_SLOW_PATH) > 0);
        miss(&cinema, "low3", 500000, 100 + 100);
        assert_string_equal(miss(&cinema, "low4", 500000, 100 + 100), "low5");
        close_cinema(&cinema);
    }
}

TEST(the_sound_is_not_led_while_the_picture_is_held_back)
{
    struct cinema cinema = show_ladder(false, 100);
    publish(&cinema, "sound.m3u8", "sound-", "abc", END);
    load(&cinema, ONE, "sound.m3u8");
    assert_string_equal(miss(&cinema, "low1", 500000, 100 + 1333), "");
    assert_string_equal(miss(&cinema, "sound-a", 64000, 100 + 170), "");
    close_cinema(&cinema);
}

TEST(a_distant_origin_is_not_taken_for_a_slow_path)
{
    struct cinema cinema = show_ladder(true, 1200);
    assert_string_equal(miss(&cinema, "low1", 500000, 1200 + 233), "low2");
    close_cinema(&cinema);
}

TEST(leading_stops_when_prefetches_show_that_the_path_has_slowed)
{
    struct cinema cinema = show_ladder(true, 100);
    struct drive *drive = cinema.drive;
    drive->next.bytes = 500000;
    assert_string_equal(miss(&cinema, "low1", 500000, 200), "low2");
    drive->next.result = RESULT_HIT;
    drive_wait(drive, SEGMENT_MS);
    drive_walk(drive, ONE, "low2");
    struct ask ask;
    assert_true(engine_next_ask(drive->engine, &ask));
    struct answer answer = {.kind = ANSWER_FETCHED, .bytes = 500000, .facts = drive->next.facts};
    engine_answer(drive->engine, ask.ticket, &answer, drive->now_ms += 3000);
    assert_string_equal(play(&cinema, "low3"), "");
    close_cinema(&cinema);
}

TEST(a_lone_rendition_needs_a_path_as_fast_as_itself)
{
    for (int64_t took_ms = 3000; took_ms <= 5000; took_ms += 2000) {
        struct cinema cinema = show_film("abc");
        assert_string_equal(miss(&cinema, "a", 500000, took_ms), took_ms < SEGMENT_MS ? "b" : "");
        close_cinema(&cinema);
    }
}

TEST(transfers_that_overlap_share_their_time)
{
    struct paths paths;
    struct throughput throughput = {0};
    paths_init(&paths);
    for (int64_t round = 0; round < 10; round++)
        for (int64_t i = 0; i < 2; i++)
            throughput_note(&throughput, &paths,
                            &(struct delivery){.origin = 1,
                                               .bytes = 500000,
                                               .began_ms = round * 5000,
                                               .ended_ms = round * 5000 + 1000});
    assert_near(throughput_bits_per_s(&throughput), 8e6, 2e6);
    paths_free(&paths);
}

TEST(a_player_that_samples_every_rendition_is_led_in_the_one_it_keeps)
{
    struct cinema cinema = show_variants();
    assert_string_equal(take(&cinema, ONE, "low-a", 1), "low-b");
    assert_string_equal(take(&cinema, ONE, "high-a", 1), "");
    assert_string_equal(take(&cinema, ONE, "high-b", 1), "high-c");
    close_cinema(&cinema);
}

TEST(segments_that_come_before_the_read_are_caught_up_with)
{
    struct cinema cinema = open_cinema("");
    publish(&cinema, "film.m3u8", "", "qwer", END);
    request_playlist(&cinema, ONE, "film.m3u8");
    drive_walk(cinema.drive, ONE, "q w");
    serve_reads(&cinema);
    assert_string_equal(drive_fetch(cinema.drive), "e");
    close_cinema(&cinema);
}

TEST(a_finished_playlist_is_read_once_for_all_who_hit)
{
    struct cinema cinema = show_film("qwer");
    cinema.drive->next.result = RESULT_HIT;
    load(&cinema, OTHER, "film.m3u8");
    assert_int_equal(cinema.reads, 1);
    assert_string_equal(take(&cinema, OTHER, "q", 1), "w");
    close_cinema(&cinema);
}

TEST(a_playlist_taken_as_a_range_is_fetched_so_that_it_can_be_read)
{
    struct cinema cinema = open_cinema("");
    publish(&cinema, "film.m3u8", "", "qwer", END);
    cinema.drive->next.facts.whole_range = true;
    load(&cinema, ONE, "film.m3u8");
    assert_int_equal(cinema.reads, 0);
    cinema.drive->next.facts.whole_range = false;
    assert_string_equal(drive_fetch(cinema.drive), "film.m3u8");
    assert_string_equal(play(&cinema, "q"), "w");
    close_cinema(&cinema);
}

TEST(a_key_is_never_fetched_and_a_new_map_is)
{
    struct cinema cinema = open_cinema("budget.extra_traffic=unlimited");
    struct buffer *text = rewrite(&cinema, "film.m3u8");
    buffer_add(text, SPAN("#EXTM3U\n#EXT-X-TARGETDURATION:4\n"));
    for (int i = 1; i <= 5; i++)
        buffer_printf(text, "#EXT-X-KEY:METHOD=AES-128,URI=\"secret%d\"\n%s#EXTINF:4,\n%c\n", i,
                      i == 3 ? "#EXT-X-MAP:URI=\"map\"\n" : "", 'a' + i - 1);
    load(&cinema, ONE, "film.m3u8");
    static const char *const steps[][2] = {{"secret1", ""}, {"a", "b"},      {"secret2", ""},
                                           {"b", "c map"},  {"secret3", ""}, {"map", ""},
                                           {"c", "d"}};
    for (size_t i = 0; i < COUNT_OF(steps); i++)
        assert_string_equal(play(&cinema, steps[i][0]), steps[i][1]);

    /* Nor does the graph learn to. */
    for (int visit = 0; visit < 5; visit++) {
        drive_wait(cinema.drive, 3000 * 1000);
        load(&cinema, OTHER, "film.m3u8");
        assert_null(strstr(take(&cinema, OTHER, "secret1 a", 1), "secret"));
        assert_null(strstr(take(&cinema, OTHER, "secret2 b", 1), "secret"));
    }
    close_cinema(&cinema);
}

TEST(guessing_stands_back_where_a_playlist_is_known)
{
    for (int known = 0; known <= 1; known++) {
        struct cinema cinema = open_cinema("");
        publish(&cinema, known ? "film.m3u8" : "other.m3u8", "s", "1234", END);
        load(&cinema, ONE, "film.m3u8");
        play(&cinema, "s1");
        play(&cinema, "s2");
        assert_string_equal(play(&cinema, "s3"), known ? "s4" : "");
        assert_string_equal(play(&cinema, "s4"), known ? "" : "s5");
        close_cinema(&cinema);
    }
}

TEST(segments_need_a_sibling_that_passes_the_guard)
{
    struct cinema cinema = show_film("abc");
    cinema.drive->next.facts.storable = false;
    assert_string_equal(play(&cinema, "a"), "");
    cinema.drive->next.facts.storable = true;
    buffer_add(rewrite(&cinema, "mixed.m3u8"), SPAN("#EXTM3U\nx\nhttp://far.example/y\n" END));
    load(&cinema, ONE, "mixed.m3u8");
    assert_string_equal(play(&cinema, "x"), "");
    close_cinema(&cinema);
}

TEST(an_origin_that_refuses_is_asked_ever_less)
{
    struct cinema cinema = show_film("abcdefghijklmnopqrstuvwxyz");
    struct drive *drive = cinema.drive;
    drive_set(drive, "budget.extra_traffic=unlimited");
    for (char name[] = "a"; *name <= 'z'; ++*name) {
        drive_wait(drive, SEGMENT_MS);
        drive->next.facts.status = 200;
        drive_walk(drive, ONE, name);
        drive->next.facts.status = 403;
        drive_fetch(drive);
    }
    assert_in_range(drive_count(drive, COUNT_FAILED), 2, 4);
    close_cinema(&cinema);
}

TEST(a_live_viewer_is_led_as_the_playlist_grows)
{
    struct cinema cinema = open_cinema("");
    publish(&cinema, "live.m3u8", "", "abc", "");
    load(&cinema, ONE, "live.m3u8");
    assert_string_equal(play(&cinema, "b"), "c");
    assert_string_equal(play(&cinema, "c"), "");
    publish(&cinema, "live.m3u8", "", "bcde", "");
    load(&cinema, OTHER, "live.m3u8");
    assert_string_equal(drive_fetch(cinema.drive), "d");
    assert_int_equal(drive_count(cinema.drive, COUNT_VIDEO_PLAYLISTS), 1);

    /* It has left, though others keep the playlist coming. */
    drive_wait(cinema.drive, 30000);
    publish(&cinema, "live.m3u8", "", "cxyz", "");
    load(&cinema, OTHER, "live.m3u8");
    assert_string_equal(drive_fetch(cinema.drive), "");
    close_cinema(&cinema);
}

TEST(for_a_viewer_at_the_edge_the_playlist_is_fetched_first_until_it_leaves)
{
    struct cinema cinema = open_cinema("");
    struct drive *drive = cinema.drive;
    publish(&cinema, "live.m3u8", "", "abc", "");
    drive->next.facts.lifetime_s = 1;
    drive->next.bytes = 1000;
    load(&cinema, ONE, "live.m3u8");
    assert_string_equal(take(&cinema, ONE, "c", 0), "");
    drive_wait(drive, 2000);
    assert_string_equal(drive_fetch(drive), "");

    publish(&cinema, "live.m3u8", "", "bcd", "");
    drive_wait(drive, 1000);
    assert_string_equal(drive_fetch(drive), "live.m3u8");
    serve_reads(&cinema);
    assert_string_equal(drive_fetch(drive), "d");

    take(&cinema, ONE, "d", 500);
    int polls = 0;
    for (int second = 0; second < 100; second++) {
        drive_wait(drive, 1000);
        polls += *drive_fetch(drive) != '\0';
        serve_reads(&cinema);
    }
    assert_in_range(polls, 1, 16);
    close_cinema(&cinema);
}

TEST(a_sliding_timeline_is_not_taken_for_new_signatures)
{
    struct cinema cinema = open_cinema("");
    for (int start = 0; start <= 4; start += 4) {
        buffer_printf(rewrite(&cinema, "live.mpd"),
                      "<MPD type='dynamic'><Period><AdaptationSet><SegmentTemplate media='t$Time$'>"
                      "<SegmentTimeline><S t='%d' d='4' r='2'/></SegmentTimeline></SegmentTemplate>"
                      "<Representation id='v'/></AdaptationSet></Period></MPD>",
                      start);
        load(&cinema, ONE, "live.mpd");
    }
    assert_string_equal(play(&cinema, "t8"), "t12");
    close_cinema(&cinema);
}

TEST(a_live_playlist_that_signs_anew_each_time_is_left_alone)
{
    struct cinema cinema = open_cinema("");
    publish(&cinema, "live.m3u8", "x?", "abc", "");
    load(&cinema, ONE, "live.m3u8");
    publish(&cinema, "live.m3u8", "y?", "bcd", "");
    load(&cinema, ONE, "live.m3u8");
    assert_string_equal(play(&cinema, "y?b"), "");
    assert_int_equal(drive_count(cinema.drive, COUNT_VIDEO_RENAMED), 1);
    close_cinema(&cinema);
}

TEST(a_segment_that_only_a_clock_names_is_not_asked_for)
{
    struct cinema cinema = open_cinema("");
    buffer_add(rewrite(&cinema, "live.mpd"),
               SPAN("<MPD type='dynamic' "
                    "availabilityStartTime='1970-01-01T00:00:00Z'><Period><AdaptationSet>"
                    "<SegmentTemplate duration='4' media='s$Number$'/><Representation "
                    "id='v'/></AdaptationSet></Period></MPD>"));
    cinema.unix_offset_ms = 400000 - cinema.drive->now_ms;
    load(&cinema, ONE, "live.mpd");
    for (char path[] = "s90"; path[2] <= '9'; path[2]++)
        assert_string_equal(play(&cinema, path), "");
    assert_true(drive_count(cinema.drive, COUNT_SKIP_UNFINISHED) >= 10);
    close_cinema(&cinema);
}

TEST(the_playlist_of_an_earlier_broadcast_vouches_for_nothing)
{
    for (int storable = 0; storable <= 1; storable++) {
        struct cinema cinema = show_film("abcdefgh");
        publish(&cinema, "film.m3u8", "", "abc", "");
        cinema.drive->next.facts.storable = storable;
        load(&cinema, ONE, "film.m3u8");
        cinema.drive->next.facts.storable = true;
        assert_string_equal(play(&cinema, "d"), "");
        close_cinema(&cinema);
    }
}

static void pass(struct cinema *cinema, const char *client, const char *text)
{
    struct reply_event reply = {
        .request = {.is_get = true, .client = span_of(client), .url = SPAN(SITE "film.m3u8")},
        .facts.status = 200,
        .body = span_of(text)};
    reply.time_ms = reply.request.time_ms = cinema->drive->now_ms;
    engine_reply(cinema->drive->engine, &reply);
    serve_reads(cinema);
}

TEST(playlists_seen_in_passing_keep_their_own_signatures)
{
    struct cinema cinema = open_cinema("");
    pass(&cinema, ONE, "#EXTM3U\na?one\nb?one\n" END);
    pass(&cinema, ONE, "#EXTM3U\na?two\nb?two\n" END);
    assert_string_equal(play(&cinema, "a?one"), "b?one");
    assert_string_equal(play(&cinema, "a?two"), "b?two");
    close_cinema(&cinema);
}

TEST(forgetting_a_site_forgets_its_playlists)
{
    struct cinema cinema = show_film("qwer");
    sources_forget(&cinema.drive->engine->sources, SPAN("other.example"));
    assert_string_equal(play(&cinema, "q"), "w");
    sources_forget(&cinema.drive->engine->sources, SPAN("site.example"));
    assert_string_equal(play(&cinema, "e"), "");
    close_cinema(&cinema);
}

TEST(playlists_keep_within_their_memory_and_expire)
{
    struct cinema cinema = open_cinema("model.memory=8MB");
    struct buffer text = {0};
    for (int film = 0; film < 100; film++) {
        buffer_clear(&text);
        buffer_add(&text, SPAN("#EXTM3U\n" END));
        for (int i = 0; i < 1000; i++)
            buffer_printf(&text, "%d/%d\n", film, i);
        pass(&cinema, ONE, buffer_text(&text));
    }
    buffer_free(&text);
    assert_in_range(sources_memory(&cinema.drive->engine->sources), 1 << 19, 5 << 18);
    assert_int_equal(drive_count(cinema.drive, COUNT_VIDEO_SHED) +
                         drive_count(cinema.drive, COUNT_VIDEO_PLAYLISTS),
                     100);
    assert_string_equal(play(&cinema, "0/7"), "");
    assert_string_equal(play(&cinema, "99/9"), "99/10");
    drive_wait(cinema.drive, 3600 * 1000);
    assert_int_equal(drive_count(cinema.drive, COUNT_VIDEO_PLAYLISTS), 0);
    close_cinema(&cinema);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_viewer_is_led_by_one_segment_to_the_end),
        cmocka_unit_test(each_player_is_led_in_its_own_spelling),
        cmocka_unit_test(a_hasty_viewer_is_led_further_but_not_far),
        cmocka_unit_test(a_seek_is_followed_and_drops_what_was_queued),
        cmocka_unit_test(a_viewer_who_winds_forward_is_not_led_until_it_plays_again),
        cmocka_unit_test(viewers_behind_one_address_are_each_led),
        cmocka_unit_test(a_switch_is_followed_beside_the_sound),
        cmocka_unit_test(a_player_is_led_only_if_its_path_can_carry_the_best_rendition),
        cmocka_unit_test(the_sound_is_not_led_while_the_picture_is_held_back),
        cmocka_unit_test(a_distant_origin_is_not_taken_for_a_slow_path),
        cmocka_unit_test(leading_stops_when_prefetches_show_that_the_path_has_slowed),
        cmocka_unit_test(a_lone_rendition_needs_a_path_as_fast_as_itself),
        cmocka_unit_test(transfers_that_overlap_share_their_time),
        cmocka_unit_test(a_player_that_samples_every_rendition_is_led_in_the_one_it_keeps),
        cmocka_unit_test(segments_that_come_before_the_read_are_caught_up_with),
        cmocka_unit_test(a_finished_playlist_is_read_once_for_all_who_hit),
        cmocka_unit_test(a_playlist_taken_as_a_range_is_fetched_so_that_it_can_be_read),
        cmocka_unit_test(a_key_is_never_fetched_and_a_new_map_is),
        cmocka_unit_test(guessing_stands_back_where_a_playlist_is_known),
        cmocka_unit_test(segments_need_a_sibling_that_passes_the_guard),
        cmocka_unit_test(an_origin_that_refuses_is_asked_ever_less),
        cmocka_unit_test(a_live_viewer_is_led_as_the_playlist_grows),
        cmocka_unit_test(for_a_viewer_at_the_edge_the_playlist_is_fetched_first_until_it_leaves),
        cmocka_unit_test(a_sliding_timeline_is_not_taken_for_new_signatures),
        cmocka_unit_test(a_live_playlist_that_signs_anew_each_time_is_left_alone),
        cmocka_unit_test(a_segment_that_only_a_clock_names_is_not_asked_for),
        cmocka_unit_test(the_playlist_of_an_earlier_broadcast_vouches_for_nothing),
        cmocka_unit_test(playlists_seen_in_passing_keep_their_own_signatures),
        cmocka_unit_test(forgetting_a_site_forgets_its_playlists),
        cmocka_unit_test(playlists_keep_within_their_memory_and_expire),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
