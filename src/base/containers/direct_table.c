#include "base/containers/direct_table.h"

#include "base/alloc.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

struct direct_table direct_table_make(size_t slot_count, size_t record_size, size_t tag_offset,
                                      size_t tag_size)
{
    assert(slot_count > 0 && slot_count <= UINT32_MAX && record_size <= UINT16_MAX);
    assert(tag_offset == 0 && (tag_size == 2 || tag_size == 4 || tag_size == 8));
    return (struct direct_table){NULL, (uint32_t)slot_count, (uint16_t)record_size,
                                 (uint16_t)tag_size};
}

void direct_table_free(struct direct_table *table)
{
    free(table->records);
    table->records = NULL;
}

void direct_table_allocate(struct direct_table *table)
{
    assert(table->slot_count > 0);
    table->records = alloc_zeroed(table->slot_count, table->record_size);
}

void *direct_table_replace(struct direct_table *table, uint64_t key)
{
    void *record = direct_table_slot(table, key);
    memset(record, 0, table->record_size);
    if (table->tag_size == sizeof(uint32_t))
        *(uint32_t *)record = (uint32_t)(key >> 32);
    else if (table->tag_size == sizeof(uint64_t))
        *(uint64_t *)record = key;
    else
        *(uint16_t *)record = (uint16_t)(key >> 48);
    return record;
}

void direct_table_remove(struct direct_table *table, uint64_t key)
{
    void *record = direct_table_get(table, key);
    if (record)
        memset(record, 0, table->record_size);
}
