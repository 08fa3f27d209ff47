#include "config.h"

#include "drive.h"

#include "base/containers/heap.h"
#include "base/hash.h"
#include "engine/cache/residency.h"
#include "engine/tier/classifier.h"

#define USER "192.0.2.1"

/* Answers every ask as held, and lists them as "kind:path". */
static const char *local_asks(struct drive *drive, enum answer_kind answer_kind)
{
    static const char *const kinds[] = {"fetch", "refresh", "touch", "promote", "audit", "release"};
    buffer_clear(&drive->asked);
    for (struct ask ask; engine_next_ask(drive->engine, &ask);) {
        if (ask.kind != ASK_AUDIT)
            buffer_printf(&drive->asked, "%s%s:%.*s", drive->asked.length ? " " : "",
                          kinds[ask.kind], SPAN_ARGS(span_after(ask.url, strlen(SITE))));
        struct answer answer = {
            .kind = answer_kind, .bytes = drive->next.bytes, .facts = drive->next.facts};
        engine_answer(drive->engine, ask.ticket, &answer, drive->now_ms);
    }
    return buffer_text(&drive->asked);
}

/* One miss, and then hits. */
static void use(struct drive *drive, const char *path, int times)
{
    for (int i = 0; i < times; i++) {
        drive->next.result = i ? RESULT_HIT : RESULT_MISS;
        drive_walk(drive, USER, path);
    }
}

static void flood(struct drive *drive, int count)
{
    for (int i = 0; i < count; i++) {
        char path[32];
        snprintf(path, sizeof path, "once%lld", (long long)drive->now_ms);
        use(drive, path, 1);
    }
}

TEST(the_fixed_rule_is_the_studys)
{
    assert_false(classifier_rule(1, 100, 1));
    assert_true(classifier_rule(2, 600 * 1024, 9));
    assert_true(classifier_rule(2, 700 * 1024, 2));
    assert_false(classifier_rule(40, 700 * 1024, 3));
    assert_true(classifier_rule(41, 700 * 1024, 3));
}

TEST(objects_enter_past_the_threshold_and_leave_from_the_bottom)
{
    /* There is room for 33 objects. */
    struct drive *drive = drive_new("predict.method=none tier.layout=two tier.cache_size=100000");
    use(drive, "twice", 2);
    assert_string_equal(local_asks(drive, ANSWER_HELD), "");
    for (int i = 0; i < 33; i++) {
        char path[16];
        snprintf(path, sizeof path, "%d", i);
        use(drive, path, 3);
        assert_contains(local_asks(drive, ANSWER_HELD), "promote:");
    }
    drive_walk(drive, USER, "0");
    use(drive, "new", 3);
    assert_string_equal(local_asks(drive, ANSWER_HELD), "release:1 promote:new");
    assert_int_equal(drive_count(drive, COUNT_TIER_BYTES), 33000);
    drive_free(drive);
}

TEST(class_zero_goes_to_the_bottom)
{
    struct drive *drive = drive_new("predict.method=none tier.layout=two tier.cache_size=75MB");
    drive->next.bytes = 600 * 1024;
    use(drive, "first", 3);
    drive->next.bytes = 700 * 1024;
    use(drive, "large", 3);
    drive->next.bytes = 600 * 1024;
    while (!drive_count(drive, COUNT_TIER_EVICTED)) {
        char path[32];
        local_asks(drive, ANSWER_HELD);
        snprintf(path, sizeof path, "%lld", (long long)drive->now_ms);
        use(drive, path, 3);
    }
    assert_contains(local_asks(drive, ANSWER_HELD), "release:large");
    drive_free(drive);
}

TEST(a_member_is_touched_before_it_is_evicted_and_dropped_once_lost)
{
    struct drive *drive = drive_new("predict.method=none tier.layout=one");
    use(drive, "kept", 3);
    use(drive, "twin", 2);
    flood(drive, 500);
    assert_string_equal(local_asks(drive, ANSWER_HELD), "");
    flood(drive, 1000);
    assert_string_equal(local_asks(drive, ANSWER_HELD), "touch:kept");
    flood(drive, 2000);
    assert_string_equal(local_asks(drive, ANSWER_ABSENT), "touch:kept");
    assert_int_equal(drive_count(drive, COUNT_TIER_LOST), 1);
    assert_int_equal(drive_count(drive, COUNT_TIER_OBJECTS), 0);
    drive_free(drive);
}

TEST(a_member_is_refreshed_for_as_long_as_it_is_used)
{
    struct drive *drive = drive_new("predict.method=none tier.layout=one");
    use(drive, "a", 3);
    drive_wait(drive, 50 * 1000);
    assert_string_equal(local_asks(drive, ANSWER_FETCHED), "");
    for (int round = 0; round < 3; round++) {
        drive_wait(drive, engine_due_ms(drive->engine) - drive->now_ms);
        assert_string_equal(local_asks(drive, ANSWER_FETCHED), "refresh:a");
        drive_wait(drive, 10 * 1000);
        drive->next.facts.age_s = 10;
        if (round < 2)
            drive_walk(drive, USER, "a");
        drive->next.facts.age_s = 0;
    }
    assert_true(engine_due_ms(drive->engine) == INT64_MAX);
    assert_int_equal(drive_count(drive, COUNT_USED), 2);
    drive_free(drive);
}

#ifdef WITH_LIBLINEAR
/* Here small objects never come back and large ones do: the reverse of the rule. */
TEST(the_svm_learns_what_the_rule_gets_wrong)
{
    struct drive *drive = drive_new("predict.method=none tier.layout=one tier.cache_size=1TB "
                                    "tier.horizon=10s tier.retrain_every=1s");
    for (int i = 0; i < 400; i++) {
        char path[16];
        snprintf(path, sizeof path, "%d", i);
        drive->next.bytes = i % 2 ? 1 << 20 : 1000;
        use(drive, path, i % 2 ? 4 : 3);
        drive_wait(drive, 1000);
    }
    assert_true(drive_count(drive, COUNT_SVM_JUDGED) > 200);
    assert_int_equal(drive_count(drive, COUNT_SVM_RIGHT), drive_count(drive, COUNT_SVM_JUDGED));
    assert_int_equal(drive_count(drive, COUNT_RULE_RIGHT), 0);
    drive_free(drive);
}
#endif

TEST(the_eviction_age_is_found_for_lru_and_for_gdsf)
{
    for (int by_size = 0; by_size < 2; by_size++) {
        struct residency residency;
        residency_init(&residency);
        uint64_t random = 5;
        for (int i = 0; i < 3000; i++) {
            double age = exp2(20 + 14 * random_share(&random));
            double size = exp2(10 + 6 * random_share(&random));
            residency_learn(&residency, (int64_t)age, (uint32_t)size, 1,
                            age * (by_size ? size / 8192 : 1) < 0x1p30);
        }
        assert_near(log2((double)residency_cache_bytes(&residency)), 30, 0.4);
        assert_near(log2((double)residency_age_at(&residency, 0.5, 32768, 1)), by_size ? 28 : 30,
                    0.5);
    }
}

TEST(a_heap_gives_its_ids_in_order_of_their_latest_keys)
{
    enum {
        IDS = 200
    };
    int64_t keys[IDS] = {0};
    struct heap heap = {0};
    uint64_t random = 9;
    for (int i = 0; i < 5000; i++) {
        uint32_t id = (uint32_t)(random_next(&random) % IDS);
        keys[id] = i % 3 ? (int64_t)(random_next(&random) % 1000) + 1 : 0;
        if (keys[id])
            heap_set(&heap, id, keys[id]);
        else
            heap_remove(&heap, id);
    }
    for (int64_t last = 0; heap.count;) {
        uint32_t id = heap_pop(&heap);
        assert_true(keys[id] >= MAX_OF(last, 1));
        last = keys[id];
        keys[id] = 0;
    }
    for (size_t id = 0; id < IDS; id++)
        assert_int_equal(keys[id], 0);
    heap_free(&heap);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_fixed_rule_is_the_studys),
        cmocka_unit_test(objects_enter_past_the_threshold_and_leave_from_the_bottom),
        cmocka_unit_test(class_zero_goes_to_the_bottom),
        cmocka_unit_test(a_member_is_touched_before_it_is_evicted_and_dropped_once_lost),
        cmocka_unit_test(a_member_is_refreshed_for_as_long_as_it_is_used),
#ifdef WITH_LIBLINEAR
        cmocka_unit_test(the_svm_learns_what_the_rule_gets_wrong),
#endif
        cmocka_unit_test(the_eviction_age_is_found_for_lru_and_for_gdsf),
        cmocka_unit_test(a_heap_gives_its_ids_in_order_of_their_latest_keys),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
