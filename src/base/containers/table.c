#include "base/containers/table.h"

#include "base/alloc.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

enum {
    FIRST_BUCKETS = 16,
    PAGE_RECORDS = 1 << TABLE_PAGE_BITS,
};

/* A stored key of 0 marks an empty slot. */
static uint64_t usable(uint64_t key)
{
    return key ? key : 1;
}

static uint32_t tag_of(uint64_t key)
{
    return (uint32_t)(key >> 56) << TABLE_SLOT_BITS;
}

static uint64_t key_at(const struct table *table, uint32_t slot)
{
    const uint64_t *record = table_at(table, slot);
    return table->key_of ? usable(table->key_of(record, table->seed)) : *record;
}

static size_t page_count(const struct table *table)
{
    return table->pages ? (table->end + PAGE_RECORDS - 1) >> TABLE_PAGE_BITS : 0;
}

static void add_page(struct table *table, size_t page)
{
    table->pages = alloc_grow(table->pages, &table->page_capacity, page + 1, sizeof(char *));
    table->pages[page] = alloc_zeroed(PAGE_RECORDS, table->record_size);
}

void table_init(struct table *table, size_t record_size)
{
    assert(record_size % sizeof(uint64_t) == 0);
    *table = (struct table){
        .buckets = alloc_zeroed(FIRST_BUCKETS, sizeof(uint32_t)),
        .bucket_mask = FIRST_BUCKETS - 1,
        .record_size = record_size,
        .end = 1,
    };
}

void table_free(struct table *table)
{
    for (size_t page = 0; page < page_count(table); page++)
        free(table->pages[page]);
    free(table->pages);
    free(table->buckets);
    free(table->spare);
    *table = (struct table){0};
}

uint32_t table_find(const struct table *table, uint64_t key)
{
    key = usable(key);
    for (uint32_t at = (uint32_t)key;; at++) {
        uint32_t bucket = table->buckets[at & table->bucket_mask];
        uint32_t slot = bucket & TABLE_MOST_RECORDS;
        if (!bucket || (bucket - slot == tag_of(key) && key_at(table, slot) == key))
            return slot;
    }
}

void table_warm_record(const struct table *table, uint64_t key)
{
    uint32_t bucket;
    for (uint32_t at = (uint32_t)key; (bucket = table->buckets[at & table->bucket_mask]); at++)
        if ((bucket & ~(uint32_t)TABLE_MOST_RECORDS) == tag_of(key))
            warm_both_ends(table_at(table, bucket & TABLE_MOST_RECORDS), table->record_size);
}

static void place(struct table *table, uint32_t slot, uint64_t key)
{
    uint32_t at = (uint32_t)key & table->bucket_mask;
    while (table->buckets[at])
        at = (at + 1) & table->bucket_mask;
    table->buckets[at] = tag_of(key) | slot;
}

static void double_buckets(struct table *table)
{
    free(table->buckets);
    table->bucket_mask = table->bucket_mask * 2 + 1;
    table->buckets = alloc_zeroed((size_t)table->bucket_mask + 1, sizeof(uint32_t));
    for (uint32_t slot = 1; slot < table->end; slot++)
        if (table_peek(table, slot))
            place(table, slot, key_at(table, slot));
}

uint32_t table_add(struct table *table, uint64_t key)
{
    assert(table->count < TABLE_MOST_RECORDS);
    if (++table->count > table->bucket_mask / 4 * 3)
        double_buckets(table);
    uint32_t slot = table->spare_count ? table->spare[--table->spare_count] : table->end++;
    size_t page = slot >> TABLE_PAGE_BITS;
    if (page >= table->page_capacity || !table->pages[page])
        add_page(table, page);
    *(uint64_t *)table_at(table, slot) = usable(key);
    place(table, slot, usable(key));
    return slot;
}

static void displace(struct table *table, uint32_t slot)
{
    uint32_t mask = table->bucket_mask;
    uint32_t hole = (uint32_t)key_at(table, slot) & mask;
    while ((table->buckets[hole] & TABLE_MOST_RECORDS) != slot)
        hole = (hole + 1) & mask;

    /* Close the gap with the records that probed past it. */
    for (uint32_t at = (hole + 1) & mask; table->buckets[at]; at = (at + 1) & mask) {
        uint32_t home = (uint32_t)key_at(table, table->buckets[at] & TABLE_MOST_RECORDS) & mask;
        if (((at - home) & mask) >= ((at - hole) & mask)) {
            table->buckets[hole] = table->buckets[at];
            hole = at;
        }
    }
    table->buckets[hole] = 0;
}

void table_clear(struct table *table, uint32_t slot)
{
    displace(table, slot);
    memset(table_at(table, slot), 0, table->record_size);
    table->count--;
}

void table_release(struct table *table, uint32_t slot)
{
    table->spare =
        alloc_grow(table->spare, &table->spare_capacity, table->spare_count + 1, sizeof(uint32_t));
    table->spare[table->spare_count++] = slot;
}

void table_remove(struct table *table, uint32_t slot)
{
    table_clear(table, slot);
    table_release(table, slot);
}

void table_rekey(struct table *table, uint32_t slot, uint64_t key)
{
    displace(table, slot);
    *(uint64_t *)table_at(table, slot) = usable(key);
    place(table, slot, usable(key));
}

size_t table_memory(const struct table *table)
{
    return page_count(table) * PAGE_RECORDS * table->record_size +
           table->page_capacity * sizeof(char *) +
           ((size_t)table->bucket_mask + 1 + table->spare_capacity) * sizeof(uint32_t);
}

size_t table_growth(const struct table *table, uint32_t added)
{
    size_t count = (size_t)table->count + added;
    size_t growth = 0;
    if (count >= page_count(table) * PAGE_RECORDS)
        growth += PAGE_RECORDS * table->record_size;
    if (count > table->bucket_mask / 4 * 3)
        growth += ((size_t)table->bucket_mask + 1) * sizeof(uint32_t);
    return growth;
}
