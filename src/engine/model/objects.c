#include "engine/model/objects.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <assert.h>
#include <stdlib.h>

enum {
    /* Generations wrap, and an old id must not match an empty slot when they do. */
    GENERATION_VACANT = 1 << 8,
};

struct stored_url {
    uint32_t origin;
    char rest[];
};

void objects_init(struct objects *objects, uint64_t seed)
{
    *objects = (struct objects){.seed = seed};
    table_init(&objects->table, sizeof(struct object));
    origins_init(&objects->origins, seed);
}

void objects_free(struct objects *objects)
{
    origins_free(&objects->origins);
    arena_free(&objects->urls);
    table_free(&objects->table);
    free(objects->generations);
}

size_t objects_memory(const struct objects *objects)
{
    return table_memory(&objects->table) +
           objects->generation_capacity * sizeof *objects->generations +
           origins_memory(&objects->origins) + objects->urls.bytes;
}

struct span objects_origin(const struct objects *objects, const struct object *object)
{
    return origins_text(&objects->origins, object->stored_url->origin);
}

const char *objects_url(const struct objects *objects, const struct object *object,
                        struct url_text *room)
{
    struct span origin = objects_origin(objects, object);
    const char *rest = object->stored_url->rest;
    memcpy(mempcpy(room->text, origin.data, origin.length), rest, strlen(rest) + 1);
    return room->text;
}

static struct stored_url *store_url(struct objects *objects, struct span url, uint32_t slot)
{
    assert(url.length <= URL_MOST_BYTES);
    uint32_t origin = origins_take(&objects->origins, url);
    size_t skipped = origins_text(&objects->origins, origin).length;
    size_t length = strnlen(url.data + skipped, url.length - skipped);
    struct stored_url *stored = arena_add(&objects->urls, sizeof *stored + length + 1, slot);
    stored->origin = origin;
    memcpy(stored->rest, url.data + skipped, length);
    stored->rest[length] = '\0';
    return stored;
}

static void drop_url(struct objects *objects, struct stored_url *stored)
{
    origins_release(&objects->origins, stored->origin);
    uint32_t moved =
        arena_remove(&objects->urls, stored, sizeof *stored + strlen(stored->rest) + 1);
    if (moved)
        ((struct object *)table_at(&objects->table, moved))->stored_url = stored;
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
        objects->generations = alloc_grow(objects->generations, &objects->generation_capacity,
                                          slot + 1, sizeof *objects->generations);
        objects->generations[slot] &= UINT8_MAX;
        struct object *object = table_at(&objects->table, slot);
        object->stored_url = store_url(objects, url, slot);
        object->generation = (uint8_t)objects->generations[slot];
        object->flags = span_has(url, '?') ? OBJECT_QUERY : 0;
    }
    return objects_id_at(objects, slot);
}

void objects_remove(struct objects *objects, uint32_t id)
{
    struct object *object = table_at(&objects->table, object_slot(id));
    drop_url(objects, object->stored_url);
    objects->generations[object_slot(id)] =
        (uint16_t)((object->generation + 1) | GENERATION_VACANT);
    table_remove(&objects->table, object_slot(id));
}

void object_learn_reply(struct object *object, const struct reply_facts *facts, uint64_t size)
{
    object_set_flag(object, OBJECT_KNOWN, true);
    object_set_flag(object, OBJECT_ERROR, false);
    object_set_flag(object, OBJECT_FOREIGN, false);
    object_set_flag(object, OBJECT_STORABLE, facts->storable);
    object_set_flag(object, OBJECT_EXPLICIT, facts->explicit_lifetime);
    object_set_flag(object, OBJECT_PAGE, facts->page);
    object->vary = facts->vary;
    object->lifetime_s = facts->lifetime_s;
    if (size)
        object->size = (uint32_t)MIN_OF(size, UINT32_MAX);
}
