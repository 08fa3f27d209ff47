#include "browse.h"

#include "base/hash.h"
#include "engine/engine.h"
#include "engine/model/upkeep.h"
#include "engine/parts.h"
#include "engine/share/batch.h"
#include "engine/share/merge.h"
#include "engine/share/tally.h"

#define OFFICE "groups.office=192.0.2.0/24"

struct peer {
    struct drive *drive;
    struct model *model;
    struct tally *tally;
    struct buffer batch; /* the latest */
    struct buffer all;
    unsigned reads_up_to; /* if set, batches of a later format do not reach it */
    struct peer *reader;  /* if set, it merges every batch */
};

static enum counter merge_into(struct peer *peer, const struct buffer *batch)
{
    return merge_batch(peer->model, tally_aliases(peer->tally), buffer_span(batch));
}

static void keep_batch(void *context, struct buffer batch)
{
    struct peer *peer = context;
    buffer_free(&peer->batch);
    peer->batch = batch;
    buffer_add(&peer->all, buffer_span(&batch));
    unsigned version = batch_read_head(buffer_span(&batch), &(struct batch_head){0}).version;
    if (peer->reader && (!peer->reader->reads_up_to || version <= peer->reader->reads_up_to))
        assert_int_equal(merge_into(peer->reader, &batch), COUNT_FLEET_MERGED);
}

static void join(struct peer *peer, uint64_t seed, const char *settings)
{
    *peer = (struct peer){.drive = drive_new(CLUSTERS)};
    drive_set(peer->drive, settings);
    engine_free(peer->drive->engine);
    peer->drive->engine = engine_new(&peer->drive->settings, seed);
    peer->model = peer->drive->engine->model;
    peer->tally = tally_new(peer->model, seed, keep_batch, peer);
    drive_wait(peer->drive, 1);
}

static void leave(struct peer *peer)
{
    tally_free(peer->tally);
    buffer_free(&peer->batch);
    buffer_free(&peer->all);
    drive_free(peer->drive);
}

static enum counter tell(struct peer *from, struct peer *to)
{
    tally_cut(from->tally);
    return merge_into(to, &from->batch);
}

static bool told(const struct peer *peer, const char *text)
{
    return span_contains_nocase(buffer_span(&peer->all), span_of(text));
}

static struct object *object_of(const struct peer *peer, const char *url)
{
    const struct objects *objects = &peer->model->objects;
    return objects_get(objects, objects_find(objects, span_of(url)));
}

static void named_groups_match_across_seeds_and_count_once(void **state)
{
    (void)state;
    struct peer one;
    struct peer other;
    join(&one, 1, OFFICE);
    join(&other, 2, OFFICE);
    drive_teach(one.drive, "a b c");
    assert_int_equal(tell(&one, &other), COUNT_FLEET_MERGED);
    assert_int_equal(tell(&one, &other), COUNT_FLEET_KNOWN);
    assert_int_equal(tell(&one, &one), COUNT_FLEET_KNOWN);
    assert_int_equal(other.model->graph.edge_count, one.model->graph.edge_count);
    assert_true(object_of(&other, SITE "b")->popularity == 2);
    tally_cut(other.tally);
    assert_int_equal(other.batch.length, 0);

    drive_wait(other.drive, 2000);
    drive_walk(other.drive, "192.0.2.9", "a");
    assert_string_equal(drive_fetch(other.drive), "b c");
    leave(&one);
    leave(&other);
}

static void nothing_that_names_a_client_is_told(void **state)
{
    (void)state;
    struct peer one;
    join(&one, 1, "groups.boss=198.51.100.7");
    one.drive->next.facts.vary = 1 << VARY_USER_AGENT | 1 << VARY_ACCEPT;
    one.drive->next.request.headers[VARY_USER_AGENT] = SPAN("Rare/1.0");
    one.drive->next.request.headers[VARY_ACCEPT] = SPAN("image/webp");
    drive_walk(one.drive, "198.51.100.7", "a q?secret q?secret q?common guarded");
    one.drive->next.request.label = SPAN("alice");
    drive_walk(one.drive, "192.0.2.1", "a q?common");
    one.drive->next.request.authorized = true;
    drive_walk(one.drive, "192.0.2.1", "guarded");
    tally_cut(one.tally);
    assert_true(told(&one, "q?common") && told(&one, "image/webp"));
    const char *secrets[] = {"secret", "guarded", "boss", "alice", "Rare", "192.0", "198.51"};
    for (size_t i = 0; i < COUNT_OF(secrets); i++)
        assert_false(told(&one, secrets[i]));
    leave(&one);
}

static void walk_from_a_private_page(struct peer *peer, const char *client)
{
    browse(peer->drive, client, DESTINATION_PAGE, "", "inbox");
    drive_walk(peer->drive, client, "a b");
}

static void a_private_page_goes_as_a_hash_and_predicts_elsewhere(void **state)
{
    (void)state;
    struct peer one;
    struct peer other;
    join(&one, 1, OFFICE);
    join(&other, 2, OFFICE);
    one.reader = &other;
    walk_from_a_private_page(&one, "192.0.2.1");
    walk_from_a_private_page(&one, "192.0.2.2");
    browse(one.drive, "192.0.2.1", DESTINATION_PAGE, "", "reset/secret");
    tally_cut(one.tally);
    assert_false(told(&one, "inbox") || told(&one, "secret"));
    assert_int_equal(drive_count(other.drive, COUNT_URLS), 3);

    drive_wait(other.drive, 2000);
    browse(other.drive, "192.0.2.9", DESTINATION_PAGE, "", "inbox");
    assert_string_equal(drive_fetch(other.drive), "a b");
    walk_from_a_private_page(&one, "192.0.2.3");
    tally_cut(one.tally);
    assert_int_equal(drive_count(other.drive, COUNT_URLS), 3);
    assert_true(object_of(&other, SITE "inbox")->popularity == 4);
    leave(&one);
    leave(&other);
}

static void a_daemon_that_reads_only_format_1_gets_the_public_steps(void **state)
{
    (void)state;
    struct peer one;
    struct peer other;
    join(&one, 1, OFFICE " predict.method=auto");
    join(&other, 2, OFFICE);
    one.reader = &other;
    other.reads_up_to = 1;
    walk_from_a_private_page(&one, "192.0.2.1");
    walk_from_a_private_page(&one, "192.0.2.2");
    tally_cut(one.tally);
    drive_wait(other.drive, 2000);
    drive_walk(other.drive, "192.0.2.9", "a");
    assert_string_equal(drive_fetch(other.drive), "b");
    leave(&one);
    leave(&other);
}

static void local_findings_stand(void **state)
{
    (void)state;
    struct peer one;
    struct peer other;
    join(&one, 1, "");
    join(&other, 2, "");
    drive_teach(one.drive, "unstorable private guarded");
    other.drive->next.facts.storable = false;
    drive_walk(other.drive, "192.0.2.1", "unstorable");
    other.drive->next.server = SPAN("10.0.0.1");
    drive_walk(other.drive, "192.0.2.1", "private");
    other.drive->next.request.authorized = true;
    drive_walk(other.drive, "192.0.2.1", "guarded");
    assert_int_equal(tell(&one, &other), COUNT_FLEET_MERGED);
    assert_false(object_of(&other, SITE "unstorable")->flags & OBJECT_STORABLE);
    assert_true(object_of(&other, SITE "private")->flags & OBJECT_PRIVATE);
    assert_true(object_of(&other, SITE "guarded")->flags & OBJECT_AUTHORIZED);
    leave(&one);
    leave(&other);
}

static void full_batches_are_valid_and_keep_within_memory(void **state)
{
    (void)state;
    struct peer one;
    struct peer other;
    join(&one, 1, "");
    join(&other, 2, "model.memory=1MB");
    one.reader = &other;
    for (int i = 0; i < 10000; i++) {
        char path[32];
        snprintf(path, sizeof path, "%llx", (unsigned long long)hash_mix((uint64_t)i));
        drive_walk(one.drive, "192.0.2.1", path);
        assert_true(model_memory(other.model) <= 1 << 20);
    }
    assert_true(drive_count(other.drive, COUNT_FORGOTTEN) > 0);
    leave(&one);
    leave(&other);
}

static void damage_the_last_batch(bool with_pages)
{
    struct peer one;
    struct peer other;
    join(&one, 1, OFFICE " predict.method=auto");
    join(&other, 2, OFFICE);
    drive_teach(one.drive, "a b c");
    for (int i = 0; with_pages && i < 2; i++) {
        browse_page(one.drive, i ? "192.0.2.1" : "192.0.2.2", "inbox", "a b");
        browse(one.drive, i ? "192.0.2.1" : "192.0.2.2", DESTINATION_PAGE, SITE "inbox", "sent");
    }
    tally_cut(one.tally);
    uint64_t random = 1;
    size_t refused = 0;
    for (int i = 0; i < 20000; i++) {
        struct buffer copy = {0};
        buffer_add(&copy, buffer_span(&one.batch));
        copy.data[random_next(&random) % copy.length] = (char)random_next(&random);
        other.model->senders.count = 0;
        double before = other.model->popularity;
        if (merge_into(&other, &copy) != COUNT_FLEET_MERGED) {
            assert_true(other.model->popularity == before);
            refused++;
        }
        buffer_free(&copy);
    }
    assert_in_range(refused, 1, 19999);
    leave(&one);
    leave(&other);
}

static void a_damaged_batch_is_taken_whole_or_not_at_all(void **state)
{
    (void)state;
    damage_the_last_batch(false);
    damage_the_last_batch(true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(named_groups_match_across_seeds_and_count_once),
        cmocka_unit_test(nothing_that_names_a_client_is_told),
        cmocka_unit_test(a_private_page_goes_as_a_hash_and_predicts_elsewhere),
        cmocka_unit_test(a_daemon_that_reads_only_format_1_gets_the_public_steps),
        cmocka_unit_test(local_findings_stand),
        cmocka_unit_test(full_batches_are_valid_and_keep_within_memory),
        cmocka_unit_test(a_damaged_batch_is_taken_whole_or_not_at_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
