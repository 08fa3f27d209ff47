#include "unit.h"

#include "base/hash.h"
#include "replay/sim/cache.h"
#include "replay/sim/policy/sequence.h"
#include "replay/sim/policy/tournament.h"

enum {
    OBJECTS = 200,
    STEPS = 4000,
};

static struct cache *cache_of(const char *policy, uint64_t capacity)
{
    return cache_new(policy_find(span_of(policy)), capacity);
}

/* Requests each letter in turn. */
static void request(struct cache *cache, const char *letters, uint64_t size, int64_t now_ms)
{
    for (; *letters; letters++) {
        if (cache_holds(cache, (uint32_t)*letters))
            cache_use(cache, (uint32_t)*letters, now_ms);
        else
            assert_true(cache_insert(cache, (uint32_t)*letters, size, now_ms));
    }
}

static const char *letters_held(const struct cache *cache, char *letters)
{
    size_t count = 0;
    for (uint32_t letter = 'a'; letter <= 'z'; letter++)
        if (cache_holds(cache, letter))
            letters[count++] = (char)letter;
    return letters;
}

#define assert_held(cache, letters) assert_string_equal(letters_held(cache, (char[27]){0}), letters)

TEST(policies_are_found_by_name)
{
    assert_string_equal(policy_name(policy_find(SPAN("GD-Size"))), "gd-size");
    assert_null(policy_find(SPAN("gd")));
    for (size_t i = 0; policy_at(i); i++) {
        struct span name = span_of(policy_name(policy_at(i)));
        assert_ptr_equal(policy_find(name), policy_at(i));
        assert_int_equal(policy_is_predictive(policy_at(i)), span_starts(name, SPAN("p-")));
    }
}

TEST(lru_evicts_the_longest_idle)
{
    struct cache *cache = cache_of("lru", 3);
    request(cache, "abbbcad", 1, 0);
    assert_held(cache, "acd");
    request(cache, "e", 2, 0);
    assert_held(cache, "de");
    cache_free(cache);
}

TEST(lfu_evicts_the_least_used_and_never_ages)
{
    struct cache *cache = cache_of("lfu", 3);
    request(cache, "aaabcd", 1, 0);
    assert_held(cache, "acd");
    request(cache, "efghijklm", 1, 0);
    assert_held(cache, "alm");
    cache_free(cache);
}

TEST(size_evicts_the_largest)
{
    struct cache *cache = cache_of("size", 7);
    request(cache, "a", 1, 0);
    request(cache, "bbb", 4, 0);
    request(cache, "cdefghij", 2, 0);
    assert_held(cache, "ahij");
    cache_free(cache);
}

TEST(gd_size_ages_and_ignores_frequency)
{
    struct cache *cache = cache_of("gd-size", 5);
    request(cache, "aaa", 1, 0);  /* K = 1 */
    request(cache, "bcde", 4, 0); /* 1/4, 2/4, 3/4, 1 */
    assert_held(cache, "ae");
    request(cache, "f", 1, 0); /* a tie, which the older loses */
    assert_held(cache, "ef");
    cache_free(cache);
}

TEST(gdsf_weighs_frequency_against_size)
{
    struct cache *cache = cache_of("gdsf", 6);
    request(cache, "aaaaa", 4, 0); /* K = 5/4 */
    request(cache, "bcd", 2, 0);   /* 1/2, 1, 3/2 */
    assert_held(cache, "ad");
    request(cache, "e", 2, 0);
    assert_held(cache, "de");
    cache_free(cache);
}

TEST(lfuda_ages_and_ignores_size)
{
    struct cache *cache = cache_of("lfuda", 9);
    request(cache, "aaa", 8, 0); /* K = 3 */
    request(cache, "bcd", 1, 0); /* 1, 2, 3 */
    assert_held(cache, "ad");
    request(cache, "e", 1, 0);
    assert_held(cache, "de");
    cache_free(cache);
}

TEST(removal_does_not_age_the_cache)
{
    struct cache *cache = cache_of("lfuda", 2);
    request(cache, "aabbb", 1, 0);
    cache_remove(cache, 'b');
    request(cache, "bc", 1, 0); /* b starts again, at K = 1 */
    assert_held(cache, "ac");
    cache_free(cache);
}

static struct cache *weighted_pair(const char *policy, double weight)
{
    struct cache *cache = cache_of(policy, 6);
    cache_set_weight(cache, 'a', weight);
    request(cache, "a", 4, 0);
    request(cache, "bb", 2, 0);
    request(cache, "c", 1, 0);
    return cache;
}

TEST(predicted_requests_count_as_uses)
{
    /* a has (W + 1) / 4 against b's 2 / 2; for bytes, W + 1 against 2. */
    static const struct {
        const char *policy;
        double weight;
        const char *held;
    } cases[] = {
        {"p-gdsf", 2.9, "bc"},       {"p-gdsf", 3.1, "ac"}, {"p-gdsf-bytes", 0.9, "bc"},
        {"p-gdsf-bytes", 1.1, "ac"}, {"gdsf", 100, "bc"},   {"lfuda", 100, "bc"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct cache *cache = weighted_pair(cases[i].policy, cases[i].weight);
        assert_held(cache, cases[i].held);
        cache_free(cache);
    }
}

TEST(a_weight_reads_the_age_only_when_it_rises)
{
    struct cache *cache = cache_of("p-gdsf", 3);
    request(cache, "abcd", 1, 0);      /* L = 1; b and c have K = 1, and d has 2 */
    cache_set_weight(cache, 'b', 0.5); /* 2.5 */
    request(cache, "ef", 1, 0);        /* L = 2; e has 2, and f has 3 */
    assert_held(cache, "bef");
    cache_set_weight(cache, 'b', 0); /* 2, not 3 */
    request(cache, "g", 1, 0);
    assert_held(cache, "efg");
    cache_free(cache);
}

TEST(fres_car_moves_a_hit_part_of_the_way)
{
    struct cache *cache = cache_of("fres-car", 6);
    request(cache, "abcdef", 1, 0); /* f passes 4 of 5. From the tail: a b c d f e */
    request(cache, "a", 1, 0);      /* b c d f a e */
    request(cache, "x", 4, 0);
    assert_held(cache, "aex");
    request(cache, "y", 1, 1000); /* of the two tails, x is the larger */
    request(cache, "z", 4, 1000);
    assert_held(cache, "eyz");
    cache_free(cache);
}

TEST(fres_car_compares_tails_by_size_and_idle_time)
{
    for (int64_t now_ms = 1100; now_ms <= 1200; now_ms += 100) {
        struct cache *cache = cache_of("fres-car", 9);
        request(cache, "a", 1, 0);
        request(cache, "b", 8, 1000);
        request(cache, "c", 1, now_ms); /* 1100 against 800, or 1200 against 1600 */
        assert_held(cache, now_ms == 1100 ? "bc" : "ac");
        cache_free(cache);
    }
}

TEST(crf_evicts_a_repeated_object_only_when_it_is_overdue)
{
    struct cache *cache = cache_of("crf", 2);
    request(cache, "a", 1, 0);
    request(cache, "a", 1, 100);
    request(cache, "b", 1, 110);
    request(cache, "c", 1, 190); /* a is within its gap */
    assert_held(cache, "ac");
    request(cache, "d", 1, 210);
    assert_held(cache, "cd");
    request(cache, "d", 1, 220);
    request(cache, "e", 1, 900); /* d is past its gap, but c has been idle longer */
    assert_held(cache, "de");
    cache_free(cache);
}

TEST(crf_ranks_each_part_by_its_product)
{
    struct cache *cache = cache_of("crf", 5);
    request(cache, "a", 1, 0);
    request(cache, "b", 4, 50);
    request(cache, "c", 4, 100); /* 100 x 1 against 50 x 4 */
    assert_held(cache, "ac");
    request(cache, "c", 4, 110);
    request(cache, "a", 1, 120);
    request(cache, "d", 1, 130); /* 20 x 10 against 10 x 120 */
    assert_held(cache, "cd");
    cache_free(cache);
}

/* Checks the accounts at each step of a random run, and returns a digest of what was held. */
static uint64_t run_randomly(const struct policy *policy, uint64_t capacity, uint64_t random,
                             uint32_t spacing)
{
    struct cache *cache = cache_new(policy, capacity);
    uint64_t sizes[OBJECTS] = {0};
    uint64_t digest = 0;
    int64_t now_ms = 0;
    for (int step = 0; step < STEPS; step++) {
        uint32_t index = (uint32_t)(random_share(&random) * random_share(&random) * OBJECTS);
        uint32_t object = index * spacing;
        uint64_t action = random_next(&random) % 10;
        now_ms += (int64_t)(random_next(&random) % 8) - 2;
        if (action == 0) {
            cache_set_weight(cache, object, 3 * random_share(&random));
        } else if (!cache_holds(cache, object)) {
            sizes[index] = random_next(&random) % (2U << random_next(&random) % 12);
            bool fits = sizes[index] <= capacity;
            assert_int_equal(cache_insert(cache, object, sizes[index], now_ms), fits);
            assert_int_equal(cache_holds(cache, object), fits);
        } else if (action == 1) {
            cache_remove(cache, object);
            assert_false(cache_holds(cache, object));
        } else {
            cache_use(cache, object, now_ms);
        }
        assert_true(cache_used_bytes(cache) <= capacity);
        if (step % 16)
            continue;
        uint64_t held_bytes = 0;
        for (uint32_t i = 0; i < OBJECTS; i++)
            held_bytes += cache_holds(cache, i * spacing) ? sizes[i] : 0;
        assert_int_equal(cache_used_bytes(cache), held_bytes);
        digest = hash_mix(digest + held_bytes);
    }
    cache_free(cache);
    return digest;
}

TEST(random_runs_keep_their_bounds_and_repeat_under_any_numbering)
{
    static const uint64_t capacities[] = {0, 2000, 20000, CACHE_UNLIMITED};
    for (size_t i = 0; policy_at(i); i++)
        for (size_t j = 0; j < COUNT_OF(capacities); j++)
            assert_int_equal(run_randomly(policy_at(i), capacities[j], j, 1),
                             run_randomly(policy_at(i), capacities[j], j, 1U << 24));
}

TEST(a_sequence_agrees_with_an_array)
{
    struct sequences store = {0};
    uint32_t root = 0, count = 0, array[OBJECTS];
    uint64_t random = 1;
    for (int step = 0; step < STEPS; step++) {
        uint32_t slot = count + 1;
        if (count == OBJECTS) {
            uint32_t from = (uint32_t)(random_next(&random) % count--);
            slot = array[from];
            memmove(array + from, array + from + 1, (count - from) * sizeof slot);
            assert_int_equal(sequence_remove(&store, &root, slot), from);
        }
        uint32_t to = (uint32_t)(random_next(&random) % (count + 1));
        memmove(array + to + 1, array + to, (count++ - to) * sizeof slot);
        array[to] = slot;
        sequence_insert(&store, &root, slot, to);
        assert_int_equal(sequence_length(&store, root), count);
        assert_int_equal(sequence_first(&store, root), array[0]);
    }
    sequences_free(&store);
}

TEST(a_tournament_agrees_with_a_scan)
{
    struct entry entries[OBJECTS] = {0};
    double rates[OBJECTS] = {0};
    struct contents contents = {.entries = entries};
    struct tournament tournament = {0};
    uint64_t random = 1;
    for (uint64_t step = 1; step < STEPS; step++) {
        uint32_t slot = 1 + (uint32_t)(random_next(&random) % MIN_OF(step, OBJECTS - 1));
        contents.now_ms += (int64_t)(random_next(&random) % 3);
        entries[slot] = (struct entry){.turn = step, .used_ms = contents.now_ms};
        rates[slot] = (double)(random_next(&random) % 8);
        if (rates[slot] > 0)
            tournament_enter(&tournament, slot, rates[slot]);
        else
            tournament_leave(&tournament, slot);

        uint32_t best = 0;
        for (uint32_t i = 1; i < OBJECTS; i++) {
            double lead = rates[i] * entry_idle_ms(&contents, i) -
                          rates[best] * entry_idle_ms(&contents, best);
            if (lead > 0 || (lead >= 0 && entries[i].turn < entries[best].turn))
                best = i;
        }
        assert_int_equal(tournament_winner(&tournament, &contents).slot, best);
    }
    tournament_free(&tournament);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(policies_are_found_by_name),
        cmocka_unit_test(lru_evicts_the_longest_idle),
        cmocka_unit_test(lfu_evicts_the_least_used_and_never_ages),
        cmocka_unit_test(size_evicts_the_largest),
        cmocka_unit_test(gd_size_ages_and_ignores_frequency),
        cmocka_unit_test(gdsf_weighs_frequency_against_size),
        cmocka_unit_test(lfuda_ages_and_ignores_size),
        cmocka_unit_test(removal_does_not_age_the_cache),
        cmocka_unit_test(predicted_requests_count_as_uses),
        cmocka_unit_test(a_weight_reads_the_age_only_when_it_rises),
        cmocka_unit_test(fres_car_moves_a_hit_part_of_the_way),
        cmocka_unit_test(fres_car_compares_tails_by_size_and_idle_time),
        cmocka_unit_test(crf_evicts_a_repeated_object_only_when_it_is_overdue),
        cmocka_unit_test(crf_ranks_each_part_by_its_product),
        cmocka_unit_test(random_runs_keep_their_bounds_and_repeat_under_any_numbering),
        cmocka_unit_test(a_sequence_agrees_with_an_array),
        cmocka_unit_test(a_tournament_agrees_with_a_scan),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
