#include "unit.h"

#include "base/containers/direct_table.h"
#include "base/hash.h"

struct record {
    uint64_t key;
    size_t value;
};

TEST(a_table_takes_memory_only_while_it_is_in_use)
{
    struct direct_table table = DIRECT_TABLE_OF(struct record, key, 8);
    for (int round = 0; round < 2; round++) {
        assert_null(direct_table_get(&table, 5));
        assert_null(direct_table_peek(&table, 5));
        direct_table_remove(&table, 5);
        DIRECT_TABLE_FOR (struct record, record, &table)
            fail();
        assert_int_equal(direct_table_memory(&table), 0);

        direct_table_obtain(&table, 5);
        assert_int_equal(direct_table_memory(&table), 8 * sizeof(struct record));
        direct_table_free(&table);
    }
}

TEST(a_newer_key_takes_the_slot_and_inherits_nothing)
{
    struct direct_table table = DIRECT_TABLE_OF(struct record, key, 8);
    struct record *record = direct_table_obtain(&table, 3);
    record->value = 7;
    assert_ptr_equal(direct_table_obtain(&table, 3), record);

    assert_ptr_equal(direct_table_slot(&table, 11), record);
    assert_false(direct_table_matches(&table, record, 11));
    direct_table_remove(&table, 11);
    assert_int_equal(record->value, 7);

    assert_ptr_equal(direct_table_obtain(&table, 11), record);
    assert_int_equal(record->value, 0);
    assert_null(direct_table_get(&table, 3));

    record->value = 7;
    assert_ptr_equal(direct_table_replace(&table, 11), record);
    assert_int_equal(record->value, 0);
    direct_table_remove(&table, 11);
    assert_null(direct_table_get(&table, 11));
    direct_table_free(&table);
}

TEST(a_tag_holds_the_top_bits_of_the_key)
{
    struct narrow {
        uint16_t tag;
    };
    struct middling {
        uint32_t tag;
    };
    struct direct_table tables[] = {DIRECT_TABLE_OF(struct narrow, tag, 1),
                                    DIRECT_TABLE_OF(struct middling, tag, 1),
                                    DIRECT_TABLE_OF(struct record, key, 1)};
    const uint64_t key = 0x0123456789abcdef;
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        direct_table_obtain(&tables[i], key);
        for (int bit = 0; bit < 64; bit++)
            assert_int_equal(direct_table_get(&tables[i], key ^ UINT64_C(1) << bit) == NULL,
                             bit >= 64 - (16 << i));
        direct_table_free(&tables[i]);
    }
}

TEST(any_number_of_slots_agrees_with_a_plain_array)
{
    for (size_t count = 1; count <= 17; count++) {
        struct direct_table table = DIRECT_TABLE_OF(struct record, key, count);
        uint64_t latest[17] = {0};
        for (uint64_t i = 1; i <= 40; i++) {
            direct_table_obtain(&table, hash_mix(i));
            latest[hash_mix(i) % count] = hash_mix(i);
        }
        size_t slot = 0;
        DIRECT_TABLE_FOR (const struct record, record, &table)
            assert_int_equal(record->key, latest[slot++]);
        assert_int_equal(slot, count);
        direct_table_free(&table);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_table_takes_memory_only_while_it_is_in_use),
        cmocka_unit_test(a_newer_key_takes_the_slot_and_inherits_nothing),
        cmocka_unit_test(a_tag_holds_the_top_bits_of_the_key),
        cmocka_unit_test(any_number_of_slots_agrees_with_a_plain_array),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
