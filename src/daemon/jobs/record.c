#include "daemon/jobs/record.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

enum {
    BUCKET_BYTES = 12 /* of the table, for each item */
};

void job_record_init(struct job_record *record, size_t *all_bytes, uint64_t seed)
{
    *record = (struct job_record){.variants = json_pack("[{}]"), .seed = seed};
    record->all_bytes = all_bytes;
    table_init(&record->items, sizeof(struct job_item));
}

void job_record_free(struct job_record *record)
{
    FOR_ITEMS (item, record)
        free(item->url);
    table_free(&record->items);
    json_decref(record->variants);
    *record->all_bytes -= record->bytes;
}

static uint64_t key_of(const struct job_record *record, struct span url)
{
    return hash_span(url, record->seed) | 1;
}

struct job_item *job_record_find(const struct job_record *record, struct span url)
{
    return table_get(&record->items, key_of(record, url));
}

struct job_item *job_record_add(struct job_record *record, struct span url, enum job_role role,
                                unsigned depth)
{
    struct job_item *item = job_record_find(record, url);
    size_t bytes = sizeof *item + BUCKET_BYTES + alloc_cost(url.length + 1);
    if (item || *record->all_bytes + bytes > JOBS_MOST_BYTES)
        return item;
    item = table_obtain(&record->items, key_of(record, url));
    item->url = span_copy(url);
    item->role = (uint8_t)role;
    item->depth = (uint8_t)depth;
    record->bytes += bytes;
    *record->all_bytes += bytes;
    record->changed = true;
    return item;
}

uint8_t job_record_add_variant(struct job_record *record, json_t *variant)
{
    size_t count = json_array_size(record->variants);
    size_t at = 0;
    while (at < count && !json_equal(json_array_get(record->variants, at), variant))
        at++;
    if (at == count && at < JOB_MOST_VARIANTS)
        json_array_append(record->variants, variant);
    json_decref(variant);
    return at < JOB_MOST_VARIANTS ? (uint8_t)at : 0;
}

uint8_t job_record_headers(const struct job_record *record, const struct job_item *item,
                           struct span headers[VARY_HEADER_COUNT])
{
    const json_t *variant = json_array_get(record->variants, item->variant);
    unsigned vary = 0;
    for (enum vary_header header = 0; header < VARY_HEADER_COUNT; header++) {
        const char *value = json_string_value(json_object_get(variant, vary_header_name(header)));
        headers[header] = span_of(value);
        vary |= value ? 1U << header : 0;
    }
    return (uint8_t)vary;
}

int64_t job_record_until_s(const struct job_record *record)
{
    const struct job_order *order = &record->order;
    if (!job_order_keeps(order))
        return 0;
    return (order->by_s ? order->by_s : record->created_s) + order->keep_s;
}

const char *job_state_name(enum job_state state)
{
    static const char *const names[JOB_STATE_COUNT] = {"draft", "fetching", "checking", "keeping",
                                                       "done"};
    return names[state];
}
