#include "engine/model/origins.h"

#include "base/hash.h"
#include "base/url.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

struct origin {
    uint64_t key;
    char *text;
    uint16_t length;
    uint16_t doom;
    uint32_t users;
};

void origins_init(struct origins *origins, uint64_t seed)
{
    *origins = (struct origins){.seed = seed, .doom = 1};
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
    if (span_starts(url, SPAN("#")))
        return url;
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
        origin->length = (uint16_t)text.length;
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

/* Empty for marks. What stands for a whole site is a word, a space and its origin. */
static struct span host_of(struct span origin)
{
    struct url url;
    if (span_has(origin, ' '))
        span_cut(&origin, ' ');
    return url_parse(origin, &url) ? url.host : (struct span){0};
}

/* From the top-level domain down, so that a domain's marks begin those of its hosts. */
static struct span mark_host(struct span host, uint64_t seed, struct marks *room)
{
    size_t length = 1;
    room->text[0] = '#';
    uint64_t hash = seed;
    size_t left = host.length - span_ends_nocase(host, SPAN("."));
    while (left-- && length < sizeof room->text - 1) {
        hash = hash_mix(hash + (uint64_t)tolower((unsigned char)host.data[left]));
        if (!left || host.data[left - 1] == '.')
            length += (size_t)snprintf(room->text + length, MARK_BYTES + 1, "%04x",
                                       (unsigned)(hash & UINT16_MAX));
    }
    return (struct span){room->text, length};
}

bool origins_are_marks(struct span text)
{
    return span_starts(text, SPAN("#")) && text.length < sizeof(struct marks) &&
           !span_has(text, '\0');
}

struct span origins_marks(const struct origins *origins, struct span origin, struct marks *room)
{
    return origins_are_marks(origin) ? origin : mark_host(host_of(origin), origins->seed, room);
}

size_t origins_doom(struct origins *origins, struct span domain)
{
    struct marks room;
    struct span marks = mark_host(domain, origins->seed, &room);
    size_t users = 0;
    for (uint32_t slot = 1; slot < origins->table.end; slot++) {
        struct origin *origin = table_peek(&origins->table, slot);
        if (!origin || origin->doom == origins->doom)
            continue;
        struct span text = origins_text(origins, slot);
        if ((marks.length > 1 && span_starts(text, marks)) ||
            url_host_within(host_of(text), domain)) {
            origin->doom = origins->doom;
            users += origin->users;
        }
    }
    return users;
}

bool origins_is_doomed(const struct origins *origins, uint32_t slot)
{
    return ((const struct origin *)table_at(&origins->table, slot))->doom == origins->doom;
}

void origins_end_doom(struct origins *origins)
{
    origins->doom = (uint16_t)(origins->doom % UINT16_MAX + 1);
}
