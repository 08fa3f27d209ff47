/* Fixed-size records found by a 64-bit key, which each record holds as its first member. Keys
 * must be well scattered (see hash.h). A record keeps its slot number and its address until it
 * is removed. Slot 0 is never used, and stands for "none". The table owns the records, but not
 * what they point to. */
#ifndef INKLING_BASE_CONTAINERS_TABLE_H
#define INKLING_BASE_CONTAINERS_TABLE_H

#include "base/warm.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    TABLE_SLOT_BITS = 24,
    TABLE_MOST_RECORDS = (1 << TABLE_SLOT_BITS) - 1,
    TABLE_PAGE_BITS = 8,
};

struct table {
    char **pages;
    size_t page_capacity;
    uint32_t *buckets; /* open addressing: eight bits of the key above a slot number */
    uint32_t bucket_mask;
    uint32_t *spare; /* slots that were removed */
    size_t spare_count;
    size_t spare_capacity;
    size_t record_size;
    uint32_t count;
    uint32_t end; /* one past the highest slot ever used */

    /* If set, records hold no key, and this computes it. The caller then fills in each record as
     * soon as it is added, and keeps its first eight bytes from being all zero. */
    uint64_t (*key_of)(const void *record, uint64_t seed);
    uint64_t seed;
};

void table_init(struct table *table, size_t record_size);
void table_free(struct table *table);

uint32_t table_find(const struct table *table, uint64_t key);

/* Adds a zeroed record under a key that is not there yet. The caller bounds the count, to
 * TABLE_MOST_RECORDS at most. */
uint32_t table_add(struct table *table, uint64_t key);
void table_remove(struct table *table, uint32_t slot);

/* The two halves of table_remove(): a slot that is cleared is not used until it is released. */
void table_clear(struct table *table, uint32_t slot);
void table_release(struct table *table, uint32_t slot);

/* Moves a record, in its slot, to a key that is not there yet. Not for a table with `key_of`. */
void table_rekey(struct table *table, uint32_t slot, uint64_t key);

/* Bytes held, spare slots included. */
size_t table_memory(const struct table *table);

/* Bytes by which adding a few records, less than a page, would make the table grow. */
size_t table_growth(const struct table *table, uint32_t added);

static inline void *table_at(const struct table *table, uint32_t slot)
{
    return table->pages[slot >> TABLE_PAGE_BITS] +
           (slot & ((1U << TABLE_PAGE_BITS) - 1)) * table->record_size;
}

/* The record in any slot, or NULL if the slot is empty or out of range. */
static inline void *table_peek(const struct table *table, uint32_t slot)
{
    uint64_t *record = slot && slot < table->end ? table_at(table, slot) : NULL;
    return record && *record ? record : NULL;
}

/* Hints that a key will be looked up, so that the cache misses of several look-ups overlap. Give
 * the first for each key, and then the second for each. */
static inline void table_warm_bucket(const struct table *table, uint64_t key)
{
    warm_line(&table->buckets[(uint32_t)key & table->bucket_mask]);
}

void table_warm_record(const struct table *table, uint64_t key);

/* The record with this key, or NULL. */
static inline void *table_get(const struct table *table, uint64_t key)
{
    uint32_t slot = table_find(table, key);
    return slot ? table_at(table, slot) : NULL;
}

/* The record with this key, added if need be. */
static inline void *table_obtain(struct table *table, uint64_t key)
{
    uint32_t slot = table_find(table, key);
    return table_at(table, slot ? slot : table_add(table, key));
}

#endif
