#include "engine/share/aliases.h"

enum {
    ALIAS_SLOTS = 16384
};

struct alias {
    uint64_t hash;
    uint32_t object;
};

void aliases_init(struct aliases *aliases)
{
    aliases->table = DIRECT_TABLE_OF(struct alias, hash, ALIAS_SLOTS);
}

void aliases_free(struct aliases *aliases)
{
    direct_table_free(&aliases->table);
}

uint64_t alias_of(const struct model *model, const struct object *object)
{
    struct url_text room;
    return model_common_hash(model, span_of(objects_url(&model->objects, object, &room)));
}

void aliases_note(struct aliases *aliases, const struct model *model, uint32_t id)
{
    const struct object *object = objects_get(&model->objects, id);
    if ((object->flags & (OBJECT_PAGE | OBJECT_NAMELESS)) != OBJECT_PAGE)
        return;
    struct alias *alias = direct_table_obtain(&aliases->table, alias_of(model, object));
    alias->object = id;
}

static uint64_t stand_in_key(const struct model *model, uint64_t hash)
{
    return hash_mix(hash ^ model->seed);
}

static uint32_t find_stand_in(const struct model *model, uint64_t hash)
{
    const struct objects *objects = &model->objects;
    return objects_id_at(objects, table_find(&objects->table, stand_in_key(model, hash)));
}

void aliases_claim(struct model *model, struct span url)
{
    uint32_t id = find_stand_in(model, model_common_hash(model, url));
    if (id && !objects_find(&model->objects, url))
        objects_identify(&model->objects, id, url);
}

uint32_t aliases_find(const struct aliases *aliases, const struct model *model, uint64_t hash)
{
    const struct alias *alias = direct_table_get(&aliases->table, hash);
    return alias && objects_has(&model->objects, alias->object) ? alias->object
                                                                : find_stand_in(model, hash);
}

uint32_t aliases_add_stand_in(struct model *model, uint64_t hash)
{
    uint32_t id = objects_obtain_nameless(&model->objects, stand_in_key(model, hash), SPAN("#"));
    objects_get(&model->objects, id)->flags |=
        OBJECT_KNOWN | OBJECT_PAGE | OBJECT_SHARED | OBJECT_FOREIGN;
    return id;
}
