#include "engine/model/objects.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <assert.h>
#include <stdlib.h>

enum {
    GENERATION_VACANT = 1 << 8 /* which no id matches */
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
    store_ids_init(&objects->store_ids, seed);
}

void objects_free(struct objects *objects)
{
    origins_free(&objects->origins);
    arena_free(&objects->urls);
    store_ids_free(&objects->store_ids);
    table_free(&objects->table);
    free(objects->generations);
    free(objects->parked);
}

size_t objects_memory(const struct objects *objects)
{
    return table_memory(&objects->table) +
           objects->generation_capacity * sizeof *objects->generations +
           objects->parked_capacity * sizeof *objects->parked + origins_memory(&objects->origins) +
           objects->urls.bytes + store_ids_memory(&objects->store_ids);
}

struct span objects_origin(const struct objects *objects, const struct object *object)
{
    return origins_text(&objects->origins, object->stored_url->origin);
}

bool objects_share_origin(const struct object *one, const struct object *other)
{
    return one->stored_url->origin == other->stored_url->origin;
}

bool objects_is_doomed(const struct objects *objects, const struct object *object)
{
    return origins_is_doomed(&objects->origins, object->stored_url->origin);
}

const char *objects_url(const struct objects *objects, const struct object *object,
                        struct url_text *room)
{
    struct span origin = objects_origin(objects, object);
    const char *rest = object->stored_url->rest;
    memcpy(mempcpy(room->text, origin.data, origin.length), rest, strlen(rest) + 1);
    return room->text;
}

bool objects_has_url(const struct objects *objects, const struct object *object, struct span url)
{
    struct span origin = objects_origin(objects, object);
    return span_starts(url, origin) &&
           span_equal(span_after(url, origin.length), span_of(object->stored_url->rest));
}

bool objects_is_alias(const struct objects *objects, const struct object *object)
{
    struct url_text room;
    return store_ids_in_use(&objects->store_ids) && object->stored_url &&
           !(object->flags & OBJECT_NAMELESS) &&
           hash_span(span_of(objects_url(objects, object, &room)), objects->seed) != object->key;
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
    return table_peek(&objects->table, slot)
               ? (uint32_t)objects->generations[slot] << TABLE_SLOT_BITS | slot
               : 0;
}

/* An object that was added before its store ID could be known stays under its URL. */
uint64_t objects_key(const struct objects *objects, struct span url)
{
    uint64_t own = hash_span(url, objects->seed);
    return !store_ids_in_use(&objects->store_ids) || table_find(&objects->table, own)
               ? own
               : store_ids_predict(&objects->store_ids, url).hash;
}

static bool key_has_query(const struct objects *objects, uint64_t key, struct span url)
{
    if (!store_ids_in_use(&objects->store_ids))
        return span_has(url, '?');
    struct store_key predicted = store_ids_predict(&objects->store_ids, url);
    return predicted.hash == key ? predicted.has_query : span_has(url, '?');
}

uint32_t objects_find(const struct objects *objects, struct span url)
{
    return objects_id_at(objects, table_find(&objects->table, objects_key(objects, url)));
}

static uint32_t add_object(struct objects *objects, uint64_t key, struct span text, unsigned flags)
{
    uint32_t slot = table_add(&objects->table, key);
    objects->generations = alloc_grow(objects->generations, &objects->generation_capacity, slot + 1,
                                      sizeof *objects->generations);
    objects->generations[slot] &= UINT8_MAX;
    struct object *object = table_at(&objects->table, slot);
    object->stored_url = store_url(objects, text, slot);
    object->flags = (uint16_t)flags;
    return objects_id_at(objects, slot);
}

static void name_object(struct objects *objects, uint32_t slot, struct span url)
{
    struct object *object = table_at(&objects->table, slot);
    drop_url(objects, object->stored_url);
    object->stored_url = store_url(objects, url, slot);
    object_set_flag(object, OBJECT_NAMELESS, false);
    object_set_flag(object, OBJECT_QUERY, key_has_query(objects, object->key, url));
}

uint32_t objects_obtain(struct objects *objects, struct span url)
{
    uint64_t key = objects_key(objects, url);
    uint32_t slot = table_find(&objects->table, key);
    if (!slot)
        return add_object(objects, key, url, key_has_query(objects, key, url) ? OBJECT_QUERY : 0);
    if (((const struct object *)table_at(&objects->table, slot))->flags & OBJECT_NAMELESS)
        name_object(objects, slot, url);
    return objects_id_at(objects, slot);
}

uint32_t objects_obtain_nameless(struct objects *objects, uint64_t key, struct span marks)
{
    uint32_t id = objects_id_at(objects, table_find(&objects->table, key));
    return id ? id : add_object(objects, key, marks, OBJECT_NAMELESS);
}

void objects_identify(struct objects *objects, uint32_t id, struct span url)
{
    table_rekey(&objects->table, object_slot(id), store_ids_predict(&objects->store_ids, url).hash);
    name_object(objects, object_slot(id), url);
}

void objects_respell(struct objects *objects, uint32_t id, struct span url)
{
    struct object *object = objects_get(objects, id);
    if (!store_ids_in_use(&objects->store_ids) || objects_has_url(objects, object, url))
        return;
    name_object(objects, object_slot(id), url);
    object_set_flag(object, OBJECT_ERROR, false);
}

void objects_remove(struct objects *objects, uint32_t id)
{
    uint32_t slot = object_slot(id);
    drop_url(objects, ((struct object *)table_at(&objects->table, slot))->stored_url);
    bool is_spent = objects->generations[slot] == UINT8_MAX;
    objects->generations[slot] = (uint16_t)((objects->generations[slot] + 1) | GENERATION_VACANT);
    if (!is_spent || objects->parked_count == OBJECTS_MOST_PARKED) {
        table_remove(&objects->table, slot);
        return;
    }
    table_clear(&objects->table, slot);
    objects->parked = alloc_grow(objects->parked, &objects->parked_capacity,
                                 objects->parked_count + 1, sizeof slot);
    objects->parked[objects->parked_count++] = slot;
}

void objects_unpark(struct objects *objects, size_t count)
{
    if (!count)
        return;
    for (size_t i = 0; i < count; i++)
        table_release(&objects->table, objects->parked[i]);
    objects->parked_count -= count;
    memmove(objects->parked, objects->parked + count,
            objects->parked_count * sizeof *objects->parked);
}

void object_learn_reply(struct object *object, const struct reply_facts *facts, uint64_t size)
{
    object_set_flag(object, OBJECT_KNOWN, true);
    object_set_flag(object, OBJECT_ERROR, false);
    object_set_flag(object, OBJECT_FOREIGN, false);
    object_set_flag(object, OBJECT_STORABLE, facts->storable);
    object_set_flag(object, OBJECT_EXPLICIT, facts->explicit_lifetime);
    object_set_flag(object, OBJECT_PAGE, facts->page);
    object_set_flag(object, OBJECT_PLAYLIST,
                    facts->media == MEDIA_HLS || facts->media == MEDIA_DASH);
    object->vary = facts->vary;
    object->lifetime_s = facts->lifetime_s;
    if (size)
        object->size = (uint32_t)MIN_OF(size, UINT32_MAX);
}
