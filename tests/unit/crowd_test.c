/* Many people behind one address. */
#include "drive.h"

#include "base/hash.h"
#include "engine/parts.h"

#define GATEWAY "192.0.2.1"

static void walk_as(struct drive *drive, const char *client, const char *agent, const char *paths)
{
    drive->next.request.headers[VARY_USER_AGENT] = span_of(agent);
    drive_walk(drive, client, paths);
}

TEST(a_robot_silences_only_itself)
{
    struct drive *drive = drive_new("");
    walk_as(drive, GATEWAY, "Mozilla/5.0 (compatible; Somebot/2.1)", "a");
    walk_as(drive, GATEWAY, "Wget/1.21", "robots.txt a");
    walk_as(drive, GATEWAY, "Mozilla/5.0 Firefox", "a b c");
    walk_as(drive, GATEWAY, "Wget/1.21", "b");
    assert_int_equal(drive_count(drive, COUNT_IGNORED_ROBOT), 4);
    assert_int_equal(drive_count(drive, COUNT_URLS), 3);
    drive_free(drive);
}

TEST(a_look_at_robots_txt_does_not_make_a_robot_of_people)
{
    struct drive *drive = drive_new("");
    walk_as(drive, GATEWAY, "", "a robots.txt b c");
    walk_as(drive, GATEWAY, "Mozilla/5.0 Firefox", "robots.txt a b");
    assert_int_equal(drive_count(drive, COUNT_IGNORED_ROBOT), 2);
    drive_free(drive);
}

TEST(suspicion_is_for_one_host_and_ends)
{
    struct drive *drive = drive_new("");
    drive_walk(drive, GATEWAY, "robots.txt a http://other.example/a");
    drive_wait(drive, 300 * 1000);
    drive_walk(drive, GATEWAY, "b");
    assert_int_equal(drive_count(drive, COUNT_IGNORED_ROBOT), 2);
    drive_free(drive);
}

static bool is_shared(struct drive *drive, const char *url)
{
    const struct objects *objects = &drive->engine->model->objects;
    return objects_get(objects, objects_find(objects, span_of(url)))->flags & OBJECT_SHARED;
}

TEST(one_person_with_two_addresses_or_browsers_is_one_client)
{
    struct drive *drive = drive_new("");
    for (int round = 0; round < 2; round++) {
        walk_as(drive, "192.0.2.7", "Firefox", "q?mine");
        walk_as(drive, "2001:db8::7", "Chrome", "q?mine");
    }
    assert_false(is_shared(drive, SITE "q?mine"));
    walk_as(drive, "2001:db8:1::8", "Chrome", "q?mine");
    assert_true(is_shared(drive, SITE "q?mine"));

    for (int i = 0; i < 10; i++) {
        char agent[32];
        snprintf(agent, sizeof agent, "Browser/%d", i);
        walk_as(drive, GATEWAY, agent, "q?everyones");
    }
    assert_true(is_shared(drive, SITE "q?everyones"));
    drive_free(drive);
}

enum {
    PEOPLE = 250, /* who each take a step in five seconds: 50 requests a second */
    SITES = 60,
    WALK_STEPS = 8,
    REQUESTS = 40000,
};

struct foresight {
    char next[64];
    float odds;
};

static void note_offer(void *context, struct span url, float odds)
{
    struct foresight *foresight = context;
    if (span_equal(url, span_of(foresight->next)))
        foresight->odds = odds;
}

static void spell_step(char url[64], uint64_t site, unsigned step)
{
    snprintf(url, 64, "http://site%d.example/%c", (int)site, 'a' + step);
}

/* The mean odds that were given to each person's next step. */
static double foresee(bool one_address, int browsers)
{
    struct drive *drive = drive_new("predict.method=auto");
    drive->next.facts.lifetime_s = 1; /* so that nothing is passed over as held */
    struct foresight foresight;
    engine_observe(drive->engine, note_offer, &foresight);
    uint64_t random = 1;
    uint64_t sites[PEOPLE] = {0};
    unsigned steps[PEOPLE] = {0};
    double sum = 0;
    for (int i = 0; i < REQUESTS; i++) {
        int person = (int)(random_next(&random) % PEOPLE);
        unsigned step = steps[person]++ % WALK_STEPS;
        if (!step)
            sites[person] = random_next(&random) % SITES;
        char client[32];
        char agent[32];
        char url[64];
        snprintf(client, sizeof client, "192.0.2.%d", one_address ? 1 : person);
        snprintf(agent, sizeof agent, "Mozilla/5.0 Browser/%d", person % browsers);
        spell_step(url, sites[person], step);
        spell_step(foresight.next, sites[person], step + 1);
        foresight.odds = 0;
        drive->now_ms += 19;
        walk_as(drive, client, agent, url);
        sum += foresight.odds;
    }
    drive_free(drive);
    return sum / REQUESTS;
}

TEST(people_behind_one_address_are_foreseen_nearly_as_well)
{
    double apart = foresee(false, 20);
    assert_true(apart > 0.5);
    assert_true(foresee(true, 20) > 0.75 * apart);
}

TEST(one_person_among_many_may_still_walk_across_hosts)
{
    struct drive *drive = drive_new("");
    for (int i = 0; i < 20; i++) {
        char agent[32];
        snprintf(agent, sizeof agent, "Browser/%d", i);
        walk_as(drive, GATEWAY, agent, "a");
        drive_wait(drive, 2000);
        walk_as(drive, GATEWAY, agent, "http://cdn.example/b");
    }
    drive_wait(drive, 3600 * 1000);
    walk_as(drive, GATEWAY, "Browser/1", "a");
    assert_string_equal(drive_fetch(drive), "http://cdn.example/b");
    drive_free(drive);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_robot_silences_only_itself),
        cmocka_unit_test(a_look_at_robots_txt_does_not_make_a_robot_of_people),
        cmocka_unit_test(suspicion_is_for_one_host_and_ends),
        cmocka_unit_test(one_person_with_two_addresses_or_browsers_is_one_client),
        cmocka_unit_test(people_behind_one_address_are_foreseen_nearly_as_well),
        cmocka_unit_test(one_person_among_many_may_still_walk_across_hosts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
