#include "engine/plan/chores.h"

#include "base/hash.h"

enum {
    MOST_CHORES = 1024,
    MOST_UNDER_WAY = 8,
};

void chores_init(struct chores *chores)
{
    *chores = (struct chores){0};
    table_init(&chores->table, sizeof(struct chore));
}

void chores_free(struct chores *chores)
{
    table_free(&chores->table);
}

bool chores_have_room(const struct chores *chores)
{
    return chores->table.count < MOST_CHORES;
}

bool chores_add(struct chores *chores, enum ask_kind kind, uint32_t object, uint32_t profile)
{
    uint64_t key = hash_mix((uint64_t)kind << 32 | object);
    if (!chores_have_room(chores) || table_find(&chores->table, key))
        return false;
    struct chore *chore = table_obtain(&chores->table, key);
    chore->kind = (uint8_t)kind;
    chore->object = object;
    chore->profile = profile;
    list_append(&chores->waiting, &chore->link);
    return true;
}

bool chores_next_ask(struct chores *chores, const struct model *model, struct ask *ask)
{
    while (chores->waiting.count && chores->table.count - chores->waiting.count < MOST_UNDER_WAY) {
        struct chore *chore = LIST_ITEM(chores->waiting.first, struct chore, link);
        uint32_t slot = table_find(&chores->table, chore->key);
        const struct object *object = objects_get(&model->objects, chore->object);
        list_remove(&chores->waiting, &chore->link);
        *ask = (struct ask){.ticket = slot | CHORE_TICKET, .kind = chore->kind};
        if (object && profiles_select(&model->profiles, object->vary, chore->profile,
                                      object->profile, ask->headers)) {
            ask->url = span_of(objects_url(&model->objects, object, &chores->url));
            ask->vary = object->vary;
            ask->expected_bytes = object->size;
            ask->most_bytes = model->settings->fetch_max_object_size;
            chore->variant = profiles_variant(object->vary, ask->headers);
            return true;
        }
        table_remove(&chores->table, slot);
    }
    return false;
}

struct chore chores_finish(struct chores *chores, uint32_t ticket)
{
    struct chore chore = *(struct chore *)table_at(&chores->table, ticket & ~CHORE_TICKET);
    table_remove(&chores->table, ticket & ~CHORE_TICKET);
    return chore;
}
