/* A direct-mapped table: a key has one slot of a fixed number, and a newer key takes an older one's
 * place. It is for facts that cost little to lose, and takes no memory until the first is stored.
 *
 * A key is a well scattered hash. A record begins with a tag of 16, 32 or 64 bits, which holds that
 * many of the key's top bits, so a shorter tag now and then mistakes one key for another. A slot
 * that was never used holds a zeroed record. */
#ifndef INKLING_BASE_CONTAINERS_DIRECT_TABLE_H
#define INKLING_BASE_CONTAINERS_DIRECT_TABLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct direct_table {
    char *records; /* NULL until the first use */
    uint32_t slot_count;
    uint16_t record_size;
    uint16_t tag_size;
};

/* An empty table of `type`, whose first member is `tag`. A power of two of slots is the fastest. */
#define DIRECT_TABLE_OF(type, tag, slot_count)                                                     \
    direct_table_make((slot_count), sizeof(type), offsetof(type, tag), sizeof(((type *)0)->tag))

struct direct_table direct_table_make(size_t slot_count, size_t record_size, size_t tag_offset,
                                      size_t tag_size);

/* Leaves the table empty, and fit for use. */
void direct_table_free(struct direct_table *table);

static inline size_t direct_table_memory(const struct direct_table *table)
{
    return table->records ? (size_t)table->slot_count * table->record_size : 0;
}

/* For the functions below. */
void direct_table_allocate(struct direct_table *table);

/* The record in the key's slot, whichever key it belongs to. NULL before the first use. */
static inline void *direct_table_peek(const struct direct_table *table, uint64_t key)
{
    uint32_t mask = table->slot_count - 1;
    if (!table->records)
        return NULL;
    size_t slot = table->slot_count & mask ? key % table->slot_count : key & mask;
    return table->records + slot * table->record_size;
}

/* The same but never NULL, for a caller with a rule of its own about who keeps a slot. */
static inline void *direct_table_slot(struct direct_table *table, uint64_t key)
{
    if (!table->records)
        direct_table_allocate(table);
    return direct_table_peek(table, key);
}

static inline bool direct_table_matches(const struct direct_table *table, const void *record,
                                        uint64_t key)
{
    if (table->tag_size == sizeof(uint32_t))
        return *(const uint32_t *)record == key >> 32;
    if (table->tag_size == sizeof(uint64_t))
        return *(const uint64_t *)record == key;
    return *(const uint16_t *)record == key >> 48;
}

/* The key's record, or NULL. */
static inline void *direct_table_get(const struct direct_table *table, uint64_t key)
{
    void *record = direct_table_peek(table, key);
    return record && direct_table_matches(table, record, key) ? record : NULL;
}

/* A new record for the key, zeroed but for its tag, in place of whatever its slot held. */
void *direct_table_replace(struct direct_table *table, uint64_t key)
    __attribute__((returns_nonnull));

/* The key's record, which is new if it had none. */
static inline void *direct_table_obtain(struct direct_table *table, uint64_t key)
{
    void *record = direct_table_get(table, key);
    return record ? record : direct_table_replace(table, key);
}

void direct_table_remove(struct direct_table *table, uint64_t key);

/* Visits every slot, used or not, once the table is in use. */
#define DIRECT_TABLE_FOR(type, each, table)                                                        \
    for (type *each = (void *)(table)->records;                                                    \
         (each) && (const char *)(each) < (table)->records + direct_table_memory(table); (each)++)

#endif
