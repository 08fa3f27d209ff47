#include "engine/plan/local/local_asks.h"

#include "base/hash.h"

enum {
    MOST_LOCAL_ASKS = 1024,
    MOST_UNDER_WAY = 8,
};

void local_asks_init(struct local_asks *asks)
{
    *asks = (struct local_asks){0};
    table_init(&asks->table, sizeof(struct local_ask));
}

void local_asks_free(struct local_asks *asks)
{
    table_free(&asks->table);
}

bool local_asks_have_room(const struct local_asks *asks)
{
    return asks->table.count < MOST_LOCAL_ASKS;
}

static uint64_t key_of(enum ask_kind kind, uint32_t object)
{
    return hash_mix((uint64_t)kind << 32 | object);
}

bool local_asks_add(struct local_asks *asks, enum ask_kind kind, uint32_t object, uint32_t profile)
{
    uint64_t key = key_of(kind, object);
    if (!local_asks_have_room(asks) || table_find(&asks->table, key))
        return false;
    struct local_ask *local = table_obtain(&asks->table, key);
    local->kind = (uint8_t)kind;
    local->object = object;
    local->profile = profile;
    list_append(&asks->waiting, &local->listed);
    return true;
}

void local_asks_add_restoring(struct local_asks *asks, uint32_t object, uint32_t profile,
                              uint8_t times)
{
    local_asks_add(asks, ASK_TOUCH, object, profile);
    struct local_ask *touch = table_get(&asks->table, key_of(ASK_TOUCH, object));
    touch->restoring = times;
}

bool local_asks_next_ask(struct local_asks *asks, const struct model *model, struct ask *ask)
{
    while (asks->waiting.count && asks->table.count - asks->waiting.count < MOST_UNDER_WAY) {
        struct local_ask *local = LIST_ITEM(asks->waiting.first, struct local_ask, listed);
        uint32_t slot = table_find(&asks->table, local->key);
        const struct object *object = objects_get(&model->objects, local->object);
        list_remove(&asks->waiting, &local->listed);
        *ask = (struct ask){.ticket = slot | LOCAL_ASK_TICKET, .kind = local->kind};
        if (object && profiles_select(&model->profiles, object->vary, local->profile,
                                      object->profile, ask->headers)) {
            ask->url = span_of(objects_url(&model->objects, object, &asks->url));
            ask->vary = object->vary;
            ask->expected_bytes = object->size;
            ask->most_bytes = model->settings->fetch_max_object_size;
            local->variant = profiles_variant(object->vary, ask->headers);
            return true;
        }
        table_remove(&asks->table, slot);
    }
    return false;
}

struct local_ask local_asks_finish(struct local_asks *asks, uint32_t ticket)
{
    struct local_ask local =
        *(struct local_ask *)table_at(&asks->table, ticket & ~LOCAL_ASK_TICKET);
    table_remove(&asks->table, ticket & ~LOCAL_ASK_TICKET);
    return local;
}
