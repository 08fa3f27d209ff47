#include "offers.h"

#include "base/hash.h"

#define ANY_RULE "model.support=1 model.confidence=0 "
#define DAY_MS (86400 * 1000LL)

TEST(pairwise_offers_the_best_within_the_window)
{
    struct drive *drive =
        drive_new(ANY_RULE "predict.method=pairwise model.window=2 predict.count=2");
    drive_visits(drive, "a b c far; a c b far; a c x far; a y z far");
    assert_string_equal(drive_offers(drive, "", "a"), "c=0.75 b=0.50");
    assert_string_equal(drive_offers(drive, "c", "a"), "b=0.40 x=0.20");
    drive_free(drive);
}

TEST(pairwise_counts_a_follower_once_for_each_request)
{
    struct drive *drive = drive_new(ANY_RULE "predict.method=pairwise");
    drive_visits(drive, "a b c b b; a c");
    assert_string_equal(drive_offers(drive, "", "a"), "c=1.00 b=0.50");
    drive_free(drive);
}

TEST(pairwise_needs_support_and_confidence_from_any_group)
{
    struct drive *drive = drive_new("predict.method=pairwise model.confidence=50%");
    drive_walk(drive, "198.51.100.1", "a b c");
    drive_walk(drive, "203.0.113.1", "a b c");
    drive_visits(drive, "a b; a; a; once more");
    assert_string_equal(drive_offers(drive, "", "a"), "b=0.60");
    assert_string_equal(drive_offers(drive, "", "once"), "");
    drive_free(drive);
}

static void check_ngram(const char *order, const char *earlier, const char *expected)
{
    struct drive *drive = drive_new(ANY_RULE "predict.method=ngram");
    drive_set(drive, order);
    drive_visits(drive, "p a b c; q a b d; x b e; y b e");
    assert_string_equal(drive_offers(drive, earlier, "b"), expected);
    drive_free(drive);
}

TEST(ngram_lets_the_longest_matching_run_decide)
{
    check_ngram("predict.order=3", "p a", "c=1.00");
    check_ngram("predict.order=3", "z a", "c=0.50 d=0.50");
    check_ngram("predict.order=3", "a p", "e=0.50 c=0.25 d=0.25");
    check_ngram("predict.order=2", "p a", "c=0.50 d=0.50");
    check_ngram("predict.order=1", "p a", "e=0.50 c=0.25 d=0.25");
    check_ngram("predict.order=3", "c a", "d=0.50");
}

TEST(ngram_counts_a_run_only_once_it_is_frequent)
{
    struct drive *drive = drive_new("predict.method=ngram");
    drive_visits(drive, "a b c");
    /* a-b and b-c in the group, and those and a-c among all clients. */
    assert_int_equal(drive_count(drive, COUNT_EDGES), 5);
    drive_visits(drive, "a b c");
    assert_int_equal(drive_count(drive, COUNT_EDGES), 6);
    drive_visits(drive, "a b c; b d; b d; b d");
    assert_string_equal(drive_offers(drive, "a", "b"), "c=1.00");
    drive_free(drive);
}

TEST(top_n_offers_the_most_popular_at_the_start_of_a_visit)
{
    struct drive *drive = drive_new("predict.method=top-n predict.top=2 fetch.exclude=*/banned");
    drive_visits(drive, "c c b b b a a a a a banned banned banned banned");
    drive->next.facts.storable = false;
    drive_visits(drive, "live live live live live live");
    drive->next.facts.storable = true;
    assert_string_equal(drive_offers(drive, "", "x"), "a=1.00 b=1.00");
    assert_string_equal(drive_offers(drive, "y", "z"), "");
    assert_string_equal(drive_offers(drive, "", "a"), "b=1.00");
    drive_visits(drive, "c c");
    assert_string_equal(drive_offers(drive, "", "x"), "a=1.00 c=1.00");
    drive_free(drive);
}

TEST(top_n_fills_a_vacant_place_and_follows_fading)
{
    struct drive *drive = drive_new("predict.method=top-n predict.top=1 model.half_life=1d");
    drive_visits(drive, "b b b b b b a a a a a a a");
    drive->next.facts.status = 404;
    drive_visits(drive, "a");
    drive->next.facts.status = 200;
    assert_string_equal(drive_offers(drive, "", "x"), "b=1.00");
    drive_wait(drive, 2 * DAY_MS);
    drive_visits(drive, "new new");
    assert_string_equal(drive_offers(drive, "", "y"), "new=1.00");
    drive_wait(drive, 10 * DAY_MS);
    assert_string_equal(drive_offers(drive, "", "z"), "");
    drive_free(drive);
}

#define SHOP "http://shop.example/"
#define NEWS "http://news.example/"

TEST(sites_brings_in_the_cluster_of_sites_with_their_page_clusters)
{
    struct drive *drive = drive_new("predict.method=sites");
    drive_teach(drive, "a b " SHOP "1 " SHOP "2");
    drive_teach(drive, SHOP "3 " SHOP "4");
    drive_teach(drive, NEWS "1 " NEWS "2");
    assert_int_equal(drive_count(drive, COUNT_CLUSTERS), 3);
    assert_string_equal(drive_offers(drive, "", "a"),
                        "b=1.00 " SHOP "1=1.00 " SHOP "2=1.00 " SHOP "3=1.00 " SHOP "4=1.00");
    assert_string_equal(drive_offers(drive, "x", "b"), "a=1.00");
    assert_string_equal(drive_offers(drive, "", NEWS "1"), NEWS "2=1.00");
    drive_set(drive, "model.cluster_urls=2");
    assert_string_equal(drive_offers(drive, "", "a"), "b=1.00 " SHOP "1=1.00");
    drive_free(drive);
}

TEST(sites_links_pages_across_a_detour_and_keeps_groups_apart)
{
    struct drive *drive = drive_new("predict.method=sites");
    drive_visits(drive, "a " SHOP "1 b; a " NEWS "1 b");
    drive_walk(drive, "198.51.100.1", "a");
    assert_string_equal(drive_fetch(drive), "");
    assert_string_equal(drive_offers(drive, "", "a"), "b=1.00");
    drive_free(drive);
}

/* Walks that mostly follow a habit, among one-time URLs, errors and crowds of new clients. */
static void request_at_random(struct drive *drive, uint64_t *random, unsigned places[16])
{
    unsigned who = (unsigned)(random_next(random) % 16);
    unsigned fate = (unsigned)(random_next(random) % 100);
    unsigned stranger = (unsigned)(random_next(random) % 100000);
    places[who] = (fate < 90 ? places[who] + 1 : stranger) % 40;
    char client[32];
    char url[64];
    snprintf(client, sizeof client, "10.0.%u.%u", who % 2, who);
    if (fate % 4 == 0 && drive_count(drive, COUNT_FORGOTTEN))
        snprintf(client, sizeof client, "10.1.%u.%u", stranger % 199, stranger % 251);
    unsigned page = fate % 2 ? places[who] : stranger;
    snprintf(url, sizeof url, "http://s%u.example/%u", page / 8 % 500, page);
    drive->next.facts.status = fate == 1 ? 404 : 200;
    drive->next.facts.storable = fate != 3;
    drive->next.result = fate % 3 ? RESULT_MISS : RESULT_HIT;
    drive_walk(drive, client, url);
}

/* Returns a digest of the asks. drive_free() checks that the outcomes add up. */
static uint64_t run_at_random(const char *method, uint64_t random)
{
    const enum answer_kind kinds[] = {ANSWER_HELD, ANSWER_FETCHED, ANSWER_REVALIDATED,
                                      ANSWER_BROKEN};
    char settings[256];
    snprintf(settings, sizeof settings,
             "predict.method=%s model.memory=1MB model.half_life=4h model.visit_timeout=5m "
             "model.recluster_every=1m fetch.recheck_after=0 budget.extra_traffic=unlimited",
             method);
    struct drive *drive = drive_new(settings);
    unsigned places[16] = {0};
    uint64_t digest = 0;
    for (int i = 1; i <= 16000; i++) {
        request_at_random(drive, &random, places);
        if (drive_count(drive, COUNT_MODEL_BYTES) > 1 << 20)
            fail_msg("%s passes the cap at request %d", method, i);
        if (i % 3 == 0) {
            enum answer_kind kind = kinds[random_next(&random) % COUNT_OF(kinds)];
            digest = hash_span(span_of(drive_asks(drive, kind, false)), digest);
        }
        drive_wait(drive, i % 2500 ? 100 : 600 * 1000);
    }
    assert_true(drive_count(drive, COUNT_FORGOTTEN) > 0);
    assert_int_equal(drive_count(drive, COUNT_ASKED) > 0, strcmp(method, "none") != 0);
    drive_free(drive);
    return digest;
}

TEST(every_predictor_keeps_the_cap_and_the_books_and_repeats_itself)
{
    const char *const methods[] = {
#define PREDICTOR(id, name) name,
#include "config/predictors.def"
#undef PREDICTOR
    };
    for (size_t i = 0; i < COUNT_OF(methods); i++)
        assert_int_equal(run_at_random(methods[i], i), run_at_random(methods[i], i));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pairwise_offers_the_best_within_the_window),
        cmocka_unit_test(pairwise_counts_a_follower_once_for_each_request),
        cmocka_unit_test(pairwise_needs_support_and_confidence_from_any_group),
        cmocka_unit_test(ngram_lets_the_longest_matching_run_decide),
        cmocka_unit_test(ngram_counts_a_run_only_once_it_is_frequent),
        cmocka_unit_test(top_n_offers_the_most_popular_at_the_start_of_a_visit),
        cmocka_unit_test(top_n_fills_a_vacant_place_and_follows_fading),
        cmocka_unit_test(sites_brings_in_the_cluster_of_sites_with_their_page_clusters),
        cmocka_unit_test(sites_links_pages_across_a_detour_and_keeps_groups_apart),
        cmocka_unit_test(every_predictor_keeps_the_cap_and_the_books_and_repeats_itself),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
