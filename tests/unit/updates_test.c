#include "drive_reads.h"

#include "engine/control.h"
#include "engine/inspection.h"
#include "engine/parts.h"

#define ONE "192.0.2.1"
#define TWO "192.0.2.2"
#define TOP "dists/s/InRelease"
#define LIST "dists/s/main/binary-amd64/Packages"
#define RELEASE(sum) "SHA256:\n " sum " 100 main/binary-amd64/Packages\n"
#define STANZA(name, version) "Filename: pool/main/" name "_" version "_amd64.deb\nSize: 1000\n\n"
#define DEB(name, version) "pool/main/" name "_" version "_amd64.deb"
#define BODY(...) ((struct laid_body){__VA_ARGS__})
#define BODIES(...) ((const struct laid_body[]){__VA_ARGS__, BODY(0)})
#define EDITION(version, uncached)                                                                 \
    BODIES(BODY(TOP, RELEASE(version), uncached),                                                  \
           BODY(LIST, STANZA("a", version) STANZA("b", version), uncached))

static struct drive *new_site(const char *assignments)
{
    struct drive *drive = drive_with_reads("predict.without=sequences");
    drive_set(drive, assignments);
    drive->next.facts = (struct reply_facts){.status = 200, .shareable = true, .unchanged_s = 1};
    return drive;
}

/* A machine has taken version 1 of a. */
static struct drive *site_in_use(const char *assignments)
{
    struct drive *drive = new_site(assignments);
    drive_walk(drive, ONE, TOP " " LIST);
    drive_reads(drive, EDITION("1", false));
    drive_walk(drive, ONE, DEB("a", "1"));
    drive_wait(drive, 1000);
    drive_reads(drive, EDITION("1", false));
    return drive;
}

/* The requests that go upstream while nothing changes. */
static uint64_t idle_for(struct drive *drive, int seconds, const struct laid_body *bodies)
{
    uint64_t before = drive_count(drive, COUNT_INDEX_CHECKS);
    for (int passed = 0; passed < seconds; passed += 10) {
        drive_wait(drive, 10000);
        drive_reads(drive, bodies);
    }
    return drive_count(drive, COUNT_INDEX_CHECKS) - before;
}

TEST(a_machines_indexes_are_read_from_the_cache)
{
    struct drive *drive = site_in_use("");
    drive_walk(drive, TWO, TOP);
    assert_string_equal(drive_reads(drive, EDITION("2", false)), TOP);
    drive_walk(drive, TWO, LIST);
    assert_string_equal(drive_reads(drive, EDITION("2", false)), LIST);
    assert_string_equal(drive_fetch(drive), DEB("a", "2"));
    drive->next.result = RESULT_REVALIDATED;
    drive_walk(drive, TWO, DEB("a", "2"));
    assert_int_equal(drive_count(drive, COUNT_PACKAGE_USED), 1);
    drive_free(drive);
}

TEST(what_squid_did_not_keep_is_read_from_the_origin)
{
    struct drive *drive = site_in_use("");
    drive_walk(drive, TWO, TOP " " LIST);
    assert_string_equal(drive_reads(drive, EDITION("2", true)), TOP " !" TOP " " LIST " !" LIST);
    assert_string_equal(drive_fetch(drive), DEB("a", "2"));
    drive_free(drive);
}

TEST(a_machine_that_takes_diffs_has_the_list_fetched)
{
    struct drive *drive = site_in_use("");
    drive_walk(drive, TWO, TOP " " LIST ".diff/by-hash/SHA256/0a");
    const struct laid_body bodies[] = {
        {TOP, RELEASE("2"), false}, {LIST, STANZA("a", "2"), true}, {0}};
    assert_string_equal(drive_reads(drive, bodies), TOP " " LIST " !" LIST);
    assert_string_equal(drive_fetch(drive), DEB("a", "2"));
    drive_free(drive);
}

TEST(a_repository_is_checked_ever_more_rarely_and_then_forgotten)
{
    struct drive *drive = site_in_use("");
    assert_in_range(idle_for(drive, 3600, EDITION("1", false)), 10, 14);
    assert_in_range(idle_for(drive, 86400, EDITION("1", false)), 23, 26);
    assert_in_range(idle_for(drive, 3610, EDITION("2", false)), 2, 16);
    assert_string_equal(drive_fetch(drive), DEB("a", "2"));
    drive_wait(drive, 14 * 86400 * 1000LL);
    assert_int_equal(idle_for(drive, 3610, EDITION("3", false)), 0);
    assert_int_equal(drive_count(drive, COUNT_PACKAGES_KNOWN), 0);
    drive_free(drive);
}

TEST(an_indexes_own_lifetime_puts_off_the_check)
{
    struct drive *drive = site_in_use("");
    drive->next.facts = (struct reply_facts){
        .status = 200, .storable = true, .explicit_lifetime = true, .lifetime_s = 1000};
    assert_int_equal(idle_for(drive, 1000, EDITION("1", false)), 1);
    drive_free(drive);
}

TEST(no_check_is_made_against_the_rules)
{
    static const char *const rules[] = {"fetch.exclude=site.example", "fetch.dry_run=on",
                                        "predict.without=packages", ""};
    for (size_t i = 0; i < COUNT_OF(rules); i++) {
        struct drive *drive = site_in_use(rules[i]);
        engine_pause(drive->engine, !*rules[i]);
        assert_int_equal(idle_for(drive, 100, EDITION("2", false)), 0);
        drive_free(drive);
    }
}

TEST(nothing_is_learned_from_what_is_not_for_anyone)
{
    for (int fault = 0; fault < 4; fault++) {
        struct drive *drive = new_site("");
        drive->next.request.authorized = fault == 0;
        drive->next.facts.shareable = fault != 1;
        drive->next.server = fault == 2 ? SPAN("10.0.0.1") : SPAN("");
        drive->next.facts.status = fault == 3 ? 404 : 200;
        drive_walk(drive, ONE, TOP " " LIST " " DEB("a", "1"));
        assert_int_equal(idle_for(drive, 100, EDITION("2", false)), 0);
        assert_int_equal(drive_count(drive, COUNT_PACKAGES_KNOWN), 0);
        drive_free(drive);
    }
}

TEST(a_package_is_wanted_from_its_machines_repositories_alone)
{
    static const struct laid_body bodies[] = {
        {"security/" TOP, RELEASE("2"), false},
        {"security/" LIST, STANZA("a", "2"), false},
        {"dists/t/InRelease", RELEASE("9"), false},
        {"dists/t/main/binary-amd64/Packages", STANZA("a", "9"), false},
        {0},
    };
    struct drive *drive = new_site("");
    drive_walk(drive, TWO, "dists/t/InRelease dists/t/main/binary-amd64/Packages " DEB("z", "1"));
    drive_walk(drive, ONE, TOP " security/" TOP " security/" LIST " " DEB("a", "1"));
    idle_for(drive, 100, bodies);
    assert_string_equal(drive_fetch(drive), "security/" DEB("a", "2"));
    drive_free(drive);
}

TEST(releases_behind_one_address_are_told_apart)
{
    struct drive *drive = new_site("");
    drive->next.request.headers[VARY_USER_AGENT] = SPAN("APT (3.0)");
    drive_walk(drive, ONE, "dists/t/InRelease");
    drive->next.request.headers[VARY_USER_AGENT] = SPAN("APT (2.6)");
    drive_walk(drive, ONE, TOP " " DEB("a", "1"));
    drive_wait(drive, 1000);
    assert_int_equal(drive_count(drive, COUNT_PACKAGES_KNOWN), 1);
    drive_free(drive);
}

TEST(a_page_called_release_is_no_repository)
{
    static const struct laid_body bodies[] = {{"wiki/Release", "<p>Notes", false}, {0}};
    struct drive *drive = new_site("");
    drive_walk(drive, ONE, "wiki/Release " DEB("a", "1"));
    assert_int_equal(idle_for(drive, 100, bodies), 0);
    assert_int_equal(drive_count(drive, COUNT_REPOSITORIES), 0);
    drive_free(drive);
}

#define NEEDING(name, version, depends) "Depends: " depends "\n" STANZA(name, version)
#define SUITES(main_sum, main_list, security_sum, security_list)                                   \
    BODIES(BODY(TOP, RELEASE(main_sum), false), BODY(LIST, main_list, false),                      \
           BODY("security/" TOP, RELEASE(security_sum), false),                                    \
           BODY("security/" LIST, security_list, false))
#define LIBRARIES NEEDING("old", "1", "deep") STANZA("deep", "1") STANZA("new", "1")

static struct drive *site_with_two_suites(void)
{
    struct drive *drive = new_site("");
    drive_walk(drive, ONE, TOP " " LIST " security/" TOP " security/" LIST " " DEB("a", "1"));
    idle_for(drive, 10, SUITES("1", NEEDING("a", "1", "old") LIBRARIES, "1", ""));
    return drive;
}

TEST(a_new_dependency_is_found_in_another_suite)
{
    struct drive *drive = site_with_two_suites();
    idle_for(drive, 60,
             SUITES("1", NEEDING("a", "1", "old") LIBRARIES, "2",
                    NEEDING("a", "2", "old, deep, new, nowhere")));
    assert_string_equal(drive_fetch(drive), DEB("new", "1") " security/" DEB("a", "2"));
    assert_int_equal(drive_count(drive, COUNT_LISTS_UNREAD), 0);
    drive_free(drive);
}

TEST(a_version_that_another_suite_betters_is_not_fetched_and_nor_is_its_kernel)
{
    struct drive *drive = site_with_two_suites();
    idle_for(drive, 60,
             SUITES("2", NEEDING("a", "2", "k2") STANZA("k2", "2"), "2",
                    NEEDING("a", "3", "k3") STANZA("k3", "3")));
    assert_string_equal(drive_fetch(drive), "security/" DEB("a", "3") " security/" DEB("k3", "3"));
    drive_wait(drive, 1000);
    assert_int_equal(drive_count(drive, COUNT_UPDATES_WAITING), 0);
    assert_int_equal(drive_count(drive, COUNT_UPDATES_READY_BYTES), 2000);
    drive_free(drive);
}

TEST(a_wrong_choice_between_two_suites_is_made_only_once)
{
    struct drive *drive = site_with_two_suites();
    idle_for(drive, 60, SUITES("2", STANZA("a", "2"), "2", STANZA("a", "2")));
    assert_string_equal(drive_fetch(drive), DEB("a", "2"));
    drive_walk(drive, ONE, "security/" DEB("a", "2"));
    idle_for(drive, 100, SUITES("3", STANZA("a", "3"), "3", STANZA("a", "3")));
    assert_string_equal(drive_fetch(drive), "security/" DEB("a", "3"));
    drive_free(drive);
}

TEST(a_redirector_that_keeps_changing_its_mirror_is_not_followed)
{
    static const char *const mirrors[] = {"m1/" DEB("a", "1"), "m2/" DEB("a", "1")};
    for (size_t count = 1; count <= COUNT_OF(mirrors); count++) {
        struct drive *drive = new_site("");
        drive_walk(drive, ONE, "r/" TOP " r/" LIST);
        for (size_t i = 0; i < 4; i++) {
            drive->next.facts.status = 302;
            drive_walk(drive, ONE, "r/" DEB("a", "1"));
            drive->next.facts.status = 200;
            drive_walk(drive, ONE, mirrors[i % count]);
        }
        idle_for(drive, 60,
                 (const struct laid_body[]){
                     {"r/" TOP, RELEASE("2"), false}, {"r/" LIST, STANZA("a", "2"), false}, {0}});
        assert_string_equal(drive_fetch(drive), count == 1 ? "m1/" DEB("a", "2") : "");
        drive_free(drive);
    }
}

TEST(a_list_may_not_name_a_server_that_no_machine_uses)
{
    struct drive *drive = new_site("");
    drive_walk(drive, ONE, "repodata/repomd.xml a-1-1.noarch.rpm b-1-1.noarch.rpm");
    idle_for(drive, 60,
             (const struct laid_body[]){
                 {"repodata/repomd.xml",
                  "<repomd><data type='primary'><checksum>1</checksum>"
                  "<location href='repodata/p'/></data></repomd>",
                  false},
                 {"repodata/p",
                  "<metadata><package><location href='b-2-1.noarch.rpm'/></package><package>"
                  "<location xml:base='http://other.example/' href='a-2-1.noarch.rpm'/>"
                  "</package></metadata>",
                  false},
                 {0}});
    assert_string_equal(drive_fetch(drive), "b-2-1.noarch.rpm");
    drive_free(drive);
}

TEST(an_update_is_pinned_until_a_machine_takes_it)
{
    struct drive *drive = site_in_use("");
    struct source_context *context = &drive->engine->sources.context;
    idle_for(drive, 30, EDITION("2", false));
    assert_string_equal(drive_fetch(drive), DEB("a", "2"));
    drive_wait(drive, 1000);
    assert_true(source_is_pinned(context, SPAN(SITE DEB("a", "2"))));
    drive_walk(drive, ONE, DEB("a", "2"));
    drive_wait(drive, 61000);
    assert_false(source_is_pinned(context, SPAN(SITE DEB("a", "2"))));
    drive_free(drive);
}

TEST(no_prediction_renews_an_index_or_a_signature)
{
    static const char *const paths[] = {TOP,           "dists/s/Release.gpg",
                                        LIST,          "repodata/repomd.xml.asc",
                                        "core.db.sig", "dists/s/main/i18n/Translation-en",
                                        "dists/app.js"};
    struct drive *drive = drive_new("predict.method=auto");
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        struct buffer url = {0};
        drive_walk(drive, ONE, paths[i]);
        buffer_printf(&url, SITE "%s", paths[i]);
        struct reasons refusals = engine_explain(drive->engine, buffer_span(&url)).refusals;
        bool is_barred = false;
        for (size_t j = 0; j < refusals.count; j++)
            is_barred |= refusals.counters[j] == COUNT_SKIP_REPOSITORY_INDEX;
        assert_int_equal(is_barred, i + 1 < COUNT_OF(paths));
        buffer_free(&url);
    }
    drive_free(drive);
}

TEST(a_machine_whose_lists_were_up_to_date_teaches_all_the_same)
{
    struct drive *drive = new_site("");
    drive->next.facts.status = 304;
    drive_walk(drive, ONE, TOP);
    drive->next.facts.status = 200;
    drive_walk(drive, ONE, DEB("a", "1"));
    idle_for(drive, 100, EDITION("2", true));
    assert_string_equal(drive_fetch(drive), DEB("a", "2"));
    drive_free(drive);

    drive = new_site("");
    drive_walk(drive, ONE, DEB("a", "1"));
    drive_walk(drive, TWO, TOP " " LIST);
    drive_reads(drive, EDITION("2", false));
    assert_string_equal(drive_fetch(drive), DEB("a", "2"));
    drive_free(drive);
}

TEST(a_package_that_nobody_takes_any_more_is_given_up)
{
    const struct laid_body *editions[] = {EDITION("2", false), EDITION("3", false),
                                          EDITION("4", false), EDITION("5", false)};
    struct drive *drive = site_in_use("");
    for (size_t i = 0; i < COUNT_OF(editions); i++) {
        idle_for(drive, 200, editions[i]);
        assert_int_equal(*drive_fetch(drive) != '\0', i < 3);
    }
    drive_free(drive);
}

TEST(a_refused_update_is_offered_again)
{
    struct drive *drive = site_in_use("");
    idle_for(drive, 30, EDITION("2", false));
    assert_string_equal(drive_asks(drive, ANSWER_UNREACHABLE, true), DEB("a", "2"));
    idle_for(drive, 30, EDITION("2", false));
    assert_string_equal(drive_fetch(drive), DEB("a", "2"));
    idle_for(drive, 30, EDITION("2", false));
    assert_int_equal(drive_count(drive, COUNT_UPDATES_WAITING), 0);
    drive_free(drive);
}

TEST(a_package_that_was_not_as_listed_is_fetched_again_later)
{
    struct drive *drive = site_in_use("");
    struct ask ask;
    idle_for(drive, 30, EDITION("2", false));
    assert_true(engine_next_ask(drive->engine, &ask));
    assert_int_equal(ask.expected.size, 1000);
    struct answer answer = {.kind = ANSWER_BROKEN,
                            .setback = SETBACK_UNEXPECTED,
                            .bytes = 500,
                            .facts = drive->next.facts};
    engine_answer(drive->engine, ask.ticket, &answer, drive->now_ms);
    idle_for(drive, 60, EDITION("2", false));
    assert_string_equal(drive_fetch(drive), "");
    idle_for(drive, 7200, EDITION("2", false));
    assert_string_equal(drive_fetch(drive), DEB("a", "2"));
    drive_free(drive);
}

TEST(what_is_learned_is_bounded_and_can_be_forgotten)
{
    struct drive *drive = site_in_use("model.memory=4MB");
    for (int i = 0; i < 2000; i++) {
        char path[64];
        snprintf(path, sizeof path, i < 300 ? "r%d/InRelease" : "pool/p%d_1_all.deb", i);
        drive_walk(drive, i < 300 ? TWO : ONE, path);
    }
    drive_wait(drive, 1000);
    assert_int_equal(drive_count(drive, COUNT_REPOSITORIES), 256);
    assert_in_range(drive_count(drive, COUNT_PACKAGES_KNOWN), 1000, 1025);
    sources_forget(&drive->engine->sources, SPAN("example"));
    drive_wait(drive, 1000);
    assert_int_equal(drive_count(drive, COUNT_REPOSITORIES), 0);
    assert_int_equal(drive_count(drive, COUNT_PACKAGES_KNOWN), 0);
    drive_free(drive);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_machines_indexes_are_read_from_the_cache),
        cmocka_unit_test(what_squid_did_not_keep_is_read_from_the_origin),
        cmocka_unit_test(a_machine_that_takes_diffs_has_the_list_fetched),
        cmocka_unit_test(a_repository_is_checked_ever_more_rarely_and_then_forgotten),
        cmocka_unit_test(an_indexes_own_lifetime_puts_off_the_check),
        cmocka_unit_test(no_check_is_made_against_the_rules),
        cmocka_unit_test(nothing_is_learned_from_what_is_not_for_anyone),
        cmocka_unit_test(a_package_is_wanted_from_its_machines_repositories_alone),
        cmocka_unit_test(releases_behind_one_address_are_told_apart),
        cmocka_unit_test(a_page_called_release_is_no_repository),
        cmocka_unit_test(a_new_dependency_is_found_in_another_suite),
        cmocka_unit_test(a_version_that_another_suite_betters_is_not_fetched_and_nor_is_its_kernel),
        cmocka_unit_test(a_wrong_choice_between_two_suites_is_made_only_once),
        cmocka_unit_test(a_redirector_that_keeps_changing_its_mirror_is_not_followed),
        cmocka_unit_test(a_list_may_not_name_a_server_that_no_machine_uses),
        cmocka_unit_test(an_update_is_pinned_until_a_machine_takes_it),
        cmocka_unit_test(no_prediction_renews_an_index_or_a_signature),
        cmocka_unit_test(a_machine_whose_lists_were_up_to_date_teaches_all_the_same),
        cmocka_unit_test(a_package_that_nobody_takes_any_more_is_given_up),
        cmocka_unit_test(a_refused_update_is_offered_again),
        cmocka_unit_test(a_package_that_was_not_as_listed_is_fetched_again_later),
        cmocka_unit_test(what_is_learned_is_bounded_and_can_be_forgotten),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
