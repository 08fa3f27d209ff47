#include "engine/model/origins.h"

#include "base/hash.h"

#include <string.h>

struct origin {
    uint64_t key;
    char *text;
    uint32_t length;
    uint32_t users;
};

void origins_init(struct origins *origins, uint64_t seed)
{
    *origins = (struct origins){.seed = seed};
    table_init(&origins->table, sizeof(struct origin));
}

void origins_free(struct origins *origins)
{
    table_free(&origins->table);
    arena_free(&origins->texts);
}

size_t origins_memory(const struct origins *origins)
{
    return table_memory(&origins->table) + origins->texts.bytes;
}

static struct span origin_of(struct span url)
{
    const char *scheme_end = memmem(url.data, url.length, "://", 3);
    size_t length = scheme_end ? (size_t)(scheme_end - url.data) + 3 : 0;
    while (scheme_end && length < url.length && url.data[length] != '/' &&
           url.data[length] != '?' && url.data[length] != '#')
        length++;
    return (struct span){url.data, length};
}

uint32_t origins_take(struct origins *origins, struct span url)
{
    struct span text = origin_of(url);
    uint64_t key = hash_span(text, origins->seed);
    uint32_t slot = table_find(&origins->table, key);
    if (!slot)
        slot = table_add(&origins->table, key);
    struct origin *origin = table_at(&origins->table, slot);
    if (!origin->users++) {
        origin->text =
            memcpy(arena_add(&origins->texts, text.length, slot), text.data, text.length);
        origin->length = (uint32_t)text.length;
    }
    return slot;
}

void origins_release(struct origins *origins, uint32_t slot)
{
    struct origin *origin = table_at(&origins->table, slot);
    if (--origin->users)
        return;
    uint32_t moved = arena_remove(&origins->texts, origin->text, origin->length);
    if (moved)
        ((struct origin *)table_at(&origins->table, moved))->text = origin->text;
    table_remove(&origins->table, slot);
}

struct span origins_text(const struct origins *origins, uint32_t slot)
{
    const struct origin *origin = table_at(&origins->table, slot);
    return (struct span){origin->text, origin->length};
}
