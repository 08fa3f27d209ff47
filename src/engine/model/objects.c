#include "engine/model/objects.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

void objects_init(struct objects *objects, uint64_t seed)
{
    *objects = (struct objects){.seed = seed};
    table_init(&objects->table, sizeof(struct object));
}

void objects_free(struct objects *objects)
{
    for (uint32_t slot = 1; slot < objects->table.end; slot++)
        free(((struct object *)table_at(&objects->table, slot))->url);
    table_free(&objects->table);
    free(objects->generations);
}

size_t objects_memory(const struct objects *objects)
{
    return table_memory(&objects->table) + objects->generation_capacity + objects->url_bytes;
}

uint32_t objects_id_at(const struct objects *objects, uint32_t slot)
{
    const struct object *object = table_peek(&objects->table, slot);
    return object ? (uint32_t)object->generation << TABLE_SLOT_BITS | slot : 0;
}

uint32_t objects_find(const struct objects *objects, struct span url)
{
    return objects_id_at(objects, table_find(&objects->table, hash_span(url, objects->seed)));
}

uint32_t objects_obtain(struct objects *objects, struct span url)
{
    uint64_t key = hash_span(url, objects->seed);
    uint32_t slot = table_find(&objects->table, key);
    if (!slot) {
        slot = table_add(&objects->table, key);
        objects->generations =
            alloc_grow(objects->generations, &objects->generation_capacity, slot + 1, 1);
        struct object *object = table_at(&objects->table, slot);
        object->url = span_copy(url);
        object->generation = objects->generations[slot];
        object->flags = span_has(url, '?') ? OBJECT_QUERY : 0;
        objects->url_bytes += alloc_cost(url.length + 1);
    }
    return objects_id_at(objects, slot);
}

void objects_remove(struct objects *objects, uint32_t id)
{
    struct object *object = table_at(&objects->table, object_slot(id));
    objects->url_bytes -= alloc_cost(strlen(object->url) + 1);
    free(object->url);
    objects->generations[object_slot(id)]++;
    table_remove(&objects->table, object_slot(id));
}

void object_learn_reply(struct object *object, const struct reply_facts *facts, uint64_t size)
{
    object_set_flag(object, OBJECT_KNOWN, true);
    object_set_flag(object, OBJECT_ERROR, false);
    object_set_flag(object, OBJECT_STORABLE, facts->storable);
    object_set_flag(object, OBJECT_EXPLICIT, facts->explicit_lifetime);
    object_set_flag(object, OBJECT_PAGE, facts->page);
    object->vary = facts->vary;
    object->lifetime_s = facts->lifetime_s;
    if (size)
        object->size = (uint32_t)MIN_OF(size, UINT32_MAX);
}
