#include "drive.h"

#include "base/hash.h"
#include "engine/inspection.h"
#include "engine/model/guard.h"

#define ONE "192.0.2.1"
#define OTHER "192.0.2.2"

/* Predictions. */

static void assert_key(const struct store_ids *ids, const char *url, const char *key)
{
    struct store_key predicted = store_ids_predict(ids, span_of(url));
    if (predicted.hash != hash_span(span_of(key), ids->seed))
        fail_msg("%s does not have the key %s", url, key);
    assert_int_equal(predicted.has_query, strchr(key, '?') != NULL);
}

static void learn(struct store_ids *ids, const char *url, const char *key)
{
    store_ids_learn(ids, span_of(url), span_of(key));
    assert_key(ids, url, *key ? key : url);
}

TEST(one_reply_shows_what_a_helper_does_to_urls_like_it)
{
    static const char *const cases[][4] = {
        {"http://a.test/x/1.ts?sig=1", "http://a.test/x/1.ts", "http://a.test/y/2.ts?sig=2",
         "http://a.test/y/2.ts"},
        {"http://a.test/1.ts?e=1&id=7&s=1", "http://a.squid.internal/1.ts?id=7",
         "http://a.test/2.ts?e=2&id=8&s=2", "http://a.squid.internal/2.ts?id=8"},
        {"http://b.test/pub/debian/pool/a.deb", "debian:/pool/a.deb",
         "http://b.test/pub/debian/pool/z/z.deb", "debian:/pool/z/z.deb"},
        {"http://a.test/token/film/1", "http://a.test/film/1", "http://a.test/token/film/2",
         "http://a.test/film/2"},
        {"http://a.test/f?123", "http://a.test/f", "http://a.test/g?456", "http://a.test/g"},
        {"http://b.test/x/a%2b_1%7e.deb", "http://a.test/a+_1~.deb", "http://b.test/x/b%2b.deb",
         "http://a.test/b+.deb"},
        {"http://b.test/x/a%2b_1%7e.deb", "http://a.test/a%2b_1%7e.deb", "http://b.test/x/b%2b.deb",
         "http://a.test/b%2b.deb"},
        /* What has not been seen to go stays. */
        {"http://a.test/f?sig=1", "http://a.test/f", "http://a.test/f?sig=2&delete=1",
         "http://a.test/f?delete=1"},
        {"http://b.test/pool/a.deb", "http://a.test/pool/a.deb", "http://b.test/dists/Release",
         "http://b.test/dists/Release"},
        {"http://a.test/f?sig=1", "http://a.test/f", "http://a.test.evil.test/f?sig=1",
         "http://a.test.evil.test/f?sig=1"},
        {"http://a.test/play?id=1&s=1", "video-1", "http://a.test/play?id=2&s=1",
         "http://a.test/play?id=2&s=1"},
        {"http://a.test?s=1", "http://a.test/", "http://a.test?s=2", "http://a.test?s=2"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct store_ids ids;
        store_ids_init(&ids, 1);
        learn(&ids, cases[i][0], cases[i][1]);
        assert_key(&ids, cases[i][2], cases[i][3]);
        store_ids_free(&ids);
    }
}

TEST(a_directory_that_the_helper_leaves_alone_does_not_undo_the_others)
{
    struct store_ids ids;
    store_ids_init(&ids, 1);
    learn(&ids, "http://a.test/films/1.ts?s=1", "http://a.test/films/1.ts");
    learn(&ids, "http://a.test/own/1.ts?s=1", "");
    assert_key(&ids, "http://a.test/own/2.ts?s=2", "http://a.test/own/2.ts?s=2");
    assert_key(&ids, "http://a.test/films/2.ts?s=2", "http://a.test/films/2.ts");
    store_ids_free(&ids);
}

TEST(without_a_helper_nothing_is_kept)
{
    struct store_ids ids;
    store_ids_init(&ids, 1);
    learn(&ids, "http://a.test/f?s=1", "");
    learn(&ids, "http://a.test/f?s=2", "http://a.test/f?s=2");
    assert_int_equal(store_ids_memory(&ids), 0);
}

TEST(whatever_a_helper_does_the_latest_reply_holds)
{
    static const char *const hosts[] = {"http://a.test", "http://b.test", "x"};
    static const char *const paths[] = {"", "/", "/f", "/d/f", "/d/e/f.ts", "//f", "/d/", "/%64/%"};
    static const char *const queries[] = {"", "?", "?a=1", "?a=2&b=1", "?&&", "?b=1&a=1", "?/?"};
    struct store_ids ids;
    store_ids_init(&ids, 1);
    uint64_t seed = 1;
    for (int i = 0; i < 20000; i++) {
        char texts[2][64];
        for (size_t j = 0; j < 2; j++) {
            const char *host = hosts[random_next(&seed) % (2 + j)];
            const char *path = paths[random_next(&seed) % COUNT_OF(paths)];
            snprintf(texts[j], sizeof texts[j], "%s%s%s", host, path,
                     queries[random_next(&seed) % COUNT_OF(queries)]);
        }
        learn(&ids, texts[0], texts[1]);
    }
    store_ids_free(&ids);
}

/* The engine. */

/* ICAP shows the request without its key, and the feed shows the reply with it. */
static void get(struct drive *drive, const char *client, const char *url, struct span key)
{
    struct reply_event reply = drive->next;
    reply.request.client = span_of(client);
    reply.request.url = span_of(url);
    reply.time_ms = reply.request.time_ms = drive->now_ms += 1;
    engine_request(drive->engine, &reply.request);
    reply.request.store_id = key;
    engine_reply(drive->engine, &reply);
}

static void get_signed(struct drive *drive, const char *client, const char *url)
{
    get(drive, client, url, url_without_query(span_of(url)));
}

static const struct object *object_of(struct drive *drive, const char *url)
{
    const struct objects *objects = &engine_model(drive->engine)->objects;
    return objects_get(objects, objects_find(objects, span_of(url)));
}

/* Two clients go from a to b, each with its own signatures. Then both expire from the cache. */
static struct drive *after_two_walks(const char *last_url, int64_t wait_s)
{
    struct drive *drive = drive_new("");
    drive->next.facts.date_s = 1800000000;
    get_signed(drive, "198.51.100.1", SITE "a?e=0&s=first");
    get_signed(drive, ONE, SITE "a?e=1&s=one");
    get_signed(drive, ONE, SITE "b?e=1&s=one");
    get_signed(drive, OTHER, SITE "a?e=2&s=two");
    get_signed(drive, OTHER, last_url);
    drive_wait(drive, wait_s * 1000);
    return drive;
}

TEST(aliases_are_one_object_which_is_fetched_by_the_last_url_that_worked)
{
    struct drive *drive = after_two_walks(SITE "b?e=2&s=two", 0);
    drive->next.facts.status = 403;
    get_signed(drive, "192.0.2.3", SITE "b?e=3&s=forged");
    drive->next.facts.status = 200;
    drive_wait(drive, 120 * 1000);
    assert_int_equal(drive_count(drive, COUNT_URLS), 2);
    get_signed(drive, "192.0.2.4", SITE "a?e=4&s=four");
    assert_string_equal(drive_fetch(drive), "b?e=2&s=two");

    drive->next.result = RESULT_HIT;
    get_signed(drive, "192.0.2.4", SITE "b?e=4&s=four");
    assert_int_equal(drive_count(drive, COUNT_USED), 1);
    struct url_text room;
    assert_null(
        guard_public_url(engine_model(drive->engine), object_of(drive, SITE "b?s=any"), &room));
    drive_free(drive);
}

TEST(a_signature_is_used_until_the_time_that_it_states_or_else_briefly)
{
    static const struct {
        const char *url;
        int64_t wait_s;
        bool is_sent;
    } cases[] = {
        {SITE "b?e=2&s=two", 600, false},
        {SITE "b?e=1800003600&s=two", 3000, true},
        {SITE "b?e=1800003600&s=two", 3600, false},
        {SITE "b?e=st=1799999000~exp=1800000100&s=two", 120, false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct drive *drive = after_two_walks(cases[i].url, cases[i].wait_s);
        get_signed(drive, "192.0.2.4", SITE "a?e=4&s=four");
        assert_string_equal(drive_fetch(drive),
                            cases[i].is_sent ? cases[i].url + strlen(SITE) : "");
        assert_int_equal(drive_count(drive, COUNT_SKIP_SIGNATURE), !cases[i].is_sent);
        drive_free(drive);
    }
}

TEST(a_url_that_was_wrongly_taken_for_an_alias_is_not_fetched)
{
    struct drive *drive = after_two_walks(SITE "b?e=2&s=two", 120);
    get(drive, "192.0.2.3", SITE "b?s=delete", (struct span){0});
    assert_null(object_of(drive, SITE "b?s=delete"));
    struct url_text room;
    const struct objects *objects = &engine_model(drive->engine)->objects;
    assert_string_equal(objects_url(objects, object_of(drive, SITE "b"), &room),
                        SITE "b?e=2&s=two");
    drive_free(drive);
}

TEST(only_a_fill_may_send_a_lone_clients_alias_whose_key_keeps_a_query)
{
    struct drive *drive = drive_new("");
    get(drive, ONE, SITE "f?id=1&s=one", SPAN(SITE "f?id=1"));
    get(drive, ONE, SITE "g.cab?id=1", (struct span){0});
    const struct model *model = engine_model(drive->engine);
    const struct object *alias = object_of(drive, SITE "f?id=1&s=one");
    assert_int_equal(guard_source_bans(model, alias, SOURCE_FILL), 0);
    assert_int_equal(guard_source_bans(model, alias, SOURCE_DOCUMENT), BAN_QUERY);
    assert_int_equal(guard_source_bans(model, object_of(drive, SITE "g.cab?id=1"), SOURCE_FILL),
                     BAN_QUERY);
    drive_free(drive);
}

TEST(an_unknown_url_is_explained_and_is_no_alias)
{
    struct drive *drive = after_two_walks(SITE "b?e=2&s=two", 0);
    assert_int_equal(engine_explain(drive->engine, SPAN(SITE "new?s=1")).refusals.counters[0],
                     COUNT_SKIP_UNKNOWN);
    assert_int_equal(
        guard_source_bans(engine_model(drive->engine), &(struct object){0}, SOURCE_FILL),
        BAN_UNKNOWN);
    drive_free(drive);
}

TEST(authorization_on_one_alias_bars_them_all)
{
    struct drive *drive = drive_new("");
    drive->next.request.authorized = true;
    get_signed(drive, ONE, SITE "b?s=one");
    drive->next.request.authorized = false;
    get_signed(drive, OTHER, SITE "b?s=two");
    assert_true(object_of(drive, SITE "b?s=three")->flags & OBJECT_AUTHORIZED);
    drive_free(drive);
}

/* Evidence for the doctor's lines. */

static size_t proven_after(struct drive *drive, const char *urls)
{
    drive_walk(drive, ONE, urls);
    return drive_count(drive, COUNT_DUPLICATE_KINDS);
}

static struct drive *large_files(void)
{
    struct drive *drive = drive_new("");
    drive->next.bytes = drive->next.facts.size = 3 << 20;
    drive->next.facts.validator = 7;
    drive->next.facts.shareable = true;
    return drive;
}

#define THREE_QUERIES "f.cab?s=1 f.cab?s=2 f.cab?s=3"
#define MIRRORED(other, end)                                                                       \
    "a" end " " other "/a" end " b" end " " other "/b" end " c" end " " other "/c" end

TEST(only_good_evidence_earns_a_line)
{
    static const struct {
        const char *urls;
        size_t count;
    } cases[] = {
        {THREE_QUERIES, 1},
        {"f?s=1 f?s=2 f?s=3", 1},
        {MIRRORED("http://m.test/pub", ".deb"), 1},
        {"a.cab?s=1 a.cab?s=2 b.cab?s=1 b.cab?s=2 c.cab?s=1 c.cab?s=2", 0},
        {"f.cab?v=1 f.cab?v=2 f.cab?v=3", 0},
        {"f.cab?a=1 f.cab?b=1 f.cab?c=1", 0},
        {"f.cab?(s)=1 f.cab?(s)=2 f.cab?(s)=3", 0},
        {"a.deb http://m.test/a.deb a.deb http://m.test/a.deb", 0},
        {MIRRORED("https://m.test", ".deb"), 0},
        {MIRRORED("http://m.test", ".xz"), 0},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct drive *drive = large_files();
        if (proven_after(drive, cases[i].urls) != cases[i].count)
            fail_msg("%s", cases[i].urls);
        drive_free(drive);
    }
}

TEST(files_without_a_validator_prove_nothing)
{
    struct drive *drive = large_files();
    drive->next.facts.validator = 0;
    assert_int_equal(proven_after(drive, THREE_QUERIES), 0);
    drive_free(drive);
}

TEST(one_file_that_the_query_selects_ends_the_advice_for_good)
{
    struct drive *drive = large_files();
    assert_int_equal(proven_after(drive, THREE_QUERIES " g.cab?s=1"), 1);
    drive->next.facts.validator++;
    assert_int_equal(proven_after(drive, "g.cab?s=2"), 0);
    assert_int_equal(proven_after(drive, "h.cab?s=1 h.cab?s=2 h.cab?s=3"), 0);
    drive_free(drive);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_reply_shows_what_a_helper_does_to_urls_like_it),
        cmocka_unit_test(a_directory_that_the_helper_leaves_alone_does_not_undo_the_others),
        cmocka_unit_test(without_a_helper_nothing_is_kept),
        cmocka_unit_test(whatever_a_helper_does_the_latest_reply_holds),
        cmocka_unit_test(aliases_are_one_object_which_is_fetched_by_the_last_url_that_worked),
        cmocka_unit_test(a_signature_is_used_until_the_time_that_it_states_or_else_briefly),
        cmocka_unit_test(a_url_that_was_wrongly_taken_for_an_alias_is_not_fetched),
        cmocka_unit_test(only_a_fill_may_send_a_lone_clients_alias_whose_key_keeps_a_query),
        cmocka_unit_test(an_unknown_url_is_explained_and_is_no_alias),
        cmocka_unit_test(authorization_on_one_alias_bars_them_all),
        cmocka_unit_test(only_good_evidence_earns_a_line),
        cmocka_unit_test(files_without_a_validator_prove_nothing),
        cmocka_unit_test(one_file_that_the_query_selects_ends_the_advice_for_good),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
