#include "drive.h"

#include "base/hash.h"
#include "engine/control.h"
#include "engine/parts.h"

#define NEWCOMER "192.0.2.99"

static struct drive *published_example(const char *settings)
{
    struct drive *drive = drive_new(settings);
    drive_walk(drive, "192.0.2.1", "1 2 3 4 1 2 3 4 3");
    drive_wait(drive, 3600 * 1000);
    assert_int_equal(drive_count(drive, COUNT_CLUSTERS), 1);
    drive_walk(drive, NEWCOMER, "2");
    return drive;
}

TEST(the_published_example_splits_as_confidence_rises)
{
    struct drive *drive = published_example(CLUSTERS "model.support=1 model.confidence=0.6");
    assert_string_equal(drive_fetch(drive), "1 3 4");
    drive_free(drive);
    drive = published_example(CLUSTERS "model.support=1 model.confidence=0.7");
    assert_string_equal(drive_fetch(drive), "1 3");
    drive_free(drive);
}

TEST(one_walk_is_not_enough_support)
{
    struct drive *drive = drive_new(CLUSTERS);
    drive_walk(drive, "192.0.2.1", "a b c");
    drive_wait(drive, 3600 * 1000);
    drive_walk(drive, NEWCOMER, "a");
    assert_string_equal(drive_fetch(drive), "");
    drive_free(drive);
}

TEST(clusters_keep_within_their_limits)
{
    struct drive *drive = drive_new("model.cluster_size=2500");
    drive_teach(drive, "a b c d");
    assert_int_equal(drive_count(drive, COUNT_CLUSTERS), 2);
    drive_free(drive);
}

TEST(a_visit_ends_after_silence)
{
    struct drive *drive = drive_new("model.support=1");
    drive_walk(drive, "192.0.2.1", "a");
    drive_wait(drive, 30 * 60 * 1000);
    assert_int_equal(drive_count(drive, COUNT_VISITS), 0);
    drive_walk(drive, "192.0.2.1", "b");
    assert_int_equal(drive_count(drive, COUNT_EDGES), 0);
    drive_free(drive);
}

TEST(each_group_has_a_graph_of_its_own)
{
    struct drive *drive = drive_new(CLUSTERS "groups.lab=198.51.100.0/30,2001:db8::/32");
    drive_walk(drive, "198.51.100.1", "home lab");
    drive_walk(drive, "2001:db8::1", "home lab");
    drive_walk(drive, "a.dorm.example", "home games");
    drive_walk(drive, "b.dorm.example", "home games");
    drive_teach(drive, "home news");
    assert_int_equal(drive_count(drive, COUNT_GROUPS), 3);

    drive_walk(drive, "198.51.100.2", "home");
    assert_string_equal(drive_fetch(drive), "lab");
    drive_walk(drive, "c.dorm.example", "home");
    assert_string_equal(drive_fetch(drive), "games");
    drive_walk(drive, "198.51.100.200", "home");
    assert_string_equal(drive_fetch(drive), "");
    drive->next.request.label = SPAN("192.0.2.0/24");
    drive_walk(drive, "203.0.113.1", "home");
    assert_string_equal(drive_fetch(drive), "news");
    drive_free(drive);
}

TEST(old_habits_fade)
{
    struct drive *drive = drive_new("model.half_life=1d");
    drive_teach(drive, "a old");
    drive_wait(drive, 2 * 86400 * 1000);
    drive_teach(drive, "a new");
    drive_walk(drive, NEWCOMER, "a");
    assert_string_equal(drive_fetch(drive), "new");
    drive_wait(drive, 10 * 86400 * 1000);
    assert_int_equal(drive_count(drive, COUNT_URLS), 0);
    assert_int_equal(drive_count(drive, COUNT_EDGES), 0);
    drive_free(drive);
}

TEST(errors_and_beacons_do_not_break_a_walk)
{
    struct drive *drive = drive_new("");
    const char *clients[] = {"192.0.2.1", "192.0.2.2"};
    const char *noise[] = {"gone1 ping?1", "gone2 ping?2"};
    for (size_t i = 0; i < 2; i++) {
        drive_walk(drive, clients[i], "a");
        drive->next.facts.status = 404;
        drive_walk(drive, clients[i], noise[i]);
        drive->next.facts.status = 200;
        drive_walk(drive, clients[i], "b");
    }
    drive_wait(drive, 3600 * 1000);
    drive_walk(drive, NEWCOMER, "a");
    assert_string_equal(drive_fetch(drive), "b");
    drive_free(drive);
}

TEST(an_object_that_squid_only_confirms_to_browsers_is_learned)
{
    struct drive *drive = drive_new("");
    drive->next.facts.status = 304;
    drive->next.result = RESULT_HIT;
    drive_teach(drive, "a b");
    drive_walk(drive, NEWCOMER, "a");
    drive->next.facts.status = 200;
    assert_string_equal(drive_fetch(drive), "b");
    drive_free(drive);
}

TEST(robots_prefetches_and_credentials_teach_nothing)
{
    struct drive *drive = drive_new("");
    drive_walk(drive, "192.0.2.1", "robots.txt a b");
    drive->next.request.headers[VARY_USER_AGENT] = SPAN("Mozilla/5.0 (compatible; Somebot/2.1)");
    drive_walk(drive, "192.0.2.2", "a b");
    drive->next.request = (struct request_event){.is_get = true, .speculative = true};
    drive_walk(drive, "192.0.2.3", "a b");
    drive->next.request = (struct request_event){.is_get = true, .authorized = true};
    drive_walk(drive, "192.0.2.4", "a b");
    assert_int_equal(drive_count(drive, COUNT_URLS), 0);
    assert_int_equal(drive_count(drive, COUNT_IGNORED_ROBOT), 5);
    assert_int_equal(drive_count(drive, COUNT_IGNORED_SPECULATIVE), 2);
    assert_int_equal(drive_count(drive, COUNT_IGNORED_AUTHORIZED), 2);
    drive_free(drive);
}

TEST(memory_is_capped_and_the_popular_survive)
{
    struct drive *drive = drive_new(CLUSTERS "model.memory=1MB");
    uint64_t random = 7;
    for (int i = 0; i < 60000; i++) {
        char client[32];
        char path[64];
        snprintf(client, sizeof client, "10.%d.%d.1", i % 200, i % 251);
        snprintf(path, sizeof path, "%llx", (unsigned long long)random_next(&random));
        drive_walk(drive, client, path);
        if (i % 100 == 0)
            drive_walk(drive, "192.0.2.1", "a b");
        assert_true(drive_count(drive, COUNT_MODEL_BYTES) <= 1 << 20);
    }
    assert_true(drive_count(drive, COUNT_FORGOTTEN) > 40000);
    drive_wait(drive, 3600 * 1000);
    drive_walk(drive, NEWCOMER, "a");
    assert_string_equal(drive_fetch(drive), "b");
    drive_free(drive);
}

TEST(a_full_model_goes_on_learning_as_urls_change_length)
{
    struct drive *drive = drive_new(CLUSTERS "model.memory=1MB");
    const int widths[] = {8, 220, 8, 120};
    for (size_t round = 0; round < COUNT_OF(widths); round++) {
        char path[256];
        for (int i = 0; i < 12000; i++) {
            snprintf(path, sizeof path, "%0*dx%zu", widths[round], i, round);
            drive_walk(drive, "10.0.0.1", path);
            if (i % 1000 == 0)
                drive_walk(drive, "192.0.2.1", "a b");
            assert_true(drive_count(drive, COUNT_MODEL_BYTES) <= 1 << 20);
        }
        assert_true(drive_count(drive, COUNT_URLS) > 300);
    }
    drive_wait(drive, 3600 * 1000);
    drive_walk(drive, "192.0.2.2", "c d");
    drive_walk(drive, "192.0.2.3", "c d");
    drive_wait(drive, 3600 * 1000);
    drive_walk(drive, NEWCOMER, "a");
    assert_string_equal(drive_fetch(drive), "b");
    drive_walk(drive, "192.0.2.4", "c");
    assert_string_equal(drive_fetch(drive), "d");
    drive_free(drive);
}

TEST(an_old_id_never_names_another_url)
{
    struct objects objects;
    objects_init(&objects, 1);
    uint32_t old = objects_obtain(&objects, SPAN(SITE "old"));
    objects_remove(&objects, old);
    for (int i = 0; i < 600; i++) {
        uint32_t id = objects_obtain(&objects, SPAN(SITE "new"));
        assert_non_null(objects_get(&objects, id));
        assert_false(objects_has(&objects, old));
        objects_remove(&objects, id);
        assert_false(objects_has(&objects, old));
    }
    objects_free(&objects);
}

TEST(spent_slots_are_used_again_after_a_sweep)
{
    struct drive *drive = drive_new("");
    struct objects *objects = &drive->engine->model->objects;
    for (int i = 0; i < 100000; i++) {
        objects_remove(objects, objects_obtain(objects, SPAN(SITE "guess")));
        if (i % 100 == 0)
            drive_wait(drive, 1);
    }
    assert_in_range(objects->table.end, 2, 32);
    drive_free(drive);
}

TEST(a_large_model_forgets_a_domain_in_slices)
{
    struct drive *drive = drive_new(CLUSTERS);
    for (int i = 0; i < 5000; i++) {
        char urls[128];
        snprintf(urls, sizeof urls, "http://www.gone.example/%d http://not-gone.example/%d", i, i);
        drive_walk(drive, "192.0.2.1", urls);
    }
    assert_int_equal(engine_forget(drive->engine, SPAN("Gone.example")), 5000);
    assert_in_range(drive_count(drive, COUNT_URLS), 8000, 9999);
    drive_wait(drive, 1);
    assert_int_equal(drive_count(drive, COUNT_URLS), 5000);
    drive_walk(drive, "192.0.2.1", "http://www.gone.example/again");
    assert_int_equal(engine_forget(drive->engine, SPAN("other.example")), 0);
    drive_wait(drive, 1);
    assert_int_equal(drive_count(drive, COUNT_URLS), 5001);
    drive_free(drive);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_published_example_splits_as_confidence_rises),
        cmocka_unit_test(one_walk_is_not_enough_support),
        cmocka_unit_test(clusters_keep_within_their_limits),
        cmocka_unit_test(a_visit_ends_after_silence),
        cmocka_unit_test(each_group_has_a_graph_of_its_own),
        cmocka_unit_test(old_habits_fade),
        cmocka_unit_test(errors_and_beacons_do_not_break_a_walk),
        cmocka_unit_test(an_object_that_squid_only_confirms_to_browsers_is_learned),
        cmocka_unit_test(robots_prefetches_and_credentials_teach_nothing),
        cmocka_unit_test(memory_is_capped_and_the_popular_survive),
        cmocka_unit_test(a_full_model_goes_on_learning_as_urls_change_length),
        cmocka_unit_test(an_old_id_never_names_another_url),
        cmocka_unit_test(spent_slots_are_used_again_after_a_sweep),
        cmocka_unit_test(a_large_model_forgets_a_domain_in_slices),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
