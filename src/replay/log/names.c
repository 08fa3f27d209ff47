#include "replay/log/names.h"

#include "base/alloc.h"

#include <stdlib.h>
#include <sys/random.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum {
    FIRST_SLOTS = 1024
};

void names_init(struct names *names)
{
    *names = (struct names){.slot_mask = FIRST_SLOTS - 1, .store_used = 1};
    names->slots = alloc_zeroed(FIRST_SLOTS, sizeof *names->slots);
    /* Users choose the URLs. No result depends on the seed, so a failure here costs only that. */
    if (getrandom(&names->seed, sizeof names->seed, GRND_NONBLOCK) < 0)
        names->seed = 0;
}

void names_free(struct names *names)
{
    free(names->slots);
    free(names->store);
    free(names->places);
}

static struct name *name_in(const struct names *names, uint64_t slot)
{
    return (struct name *)(names->store + (uint32_t)slot);
}

uint32_t names_hash(const struct names *names, struct span text)
{
    uint32_t hash = (uint32_t)XXH3_64bits_withSeed(text.data, text.length, names->seed);
    __builtin_prefetch(&names->slots[hash & names->slot_mask]);
    return hash;
}

/* The first slot from `index` on that is empty or has this hash. */
static size_t probe(const struct names *names, size_t index, uint32_t hash)
{
    for (;; index++) {
        uint64_t slot = names->slots[index & names->slot_mask];
        if (!slot || slot >> 32 == hash)
            return index & names->slot_mask;
    }
}

void names_prepare(const struct names *names, uint32_t hash)
{
    uint64_t slot = names->slots[probe(names, hash, hash)];
    uintptr_t name = (uintptr_t)names->store + (uint32_t)slot * sizeof *names->store;
    __builtin_prefetch((const void *)name);
    __builtin_prefetch((const void *)(name + 64));
}

/* The slot that holds the text, or else the empty one where it belongs. */
static inline uint64_t *locate(const struct names *names, struct span text, uint32_t hash)
{
    for (size_t index = hash;; index++) {
        index = probe(names, index, hash);
        uint64_t *slot = &names->slots[index];
        if (!*slot)
            return slot;
        const struct name *name = name_in(names, *slot);
        if (span_equal(text, (struct span){name->text, name->length}))
            return slot;
    }
}

static void grow_slots(struct names *names)
{
    size_t mask = names->slot_mask * 2 + 1;
    uint64_t *slots = alloc_zeroed(mask + 1, sizeof *slots);
    for (size_t old = 0; old <= names->slot_mask; old++) {
        uint64_t slot = names->slots[old];
        if (!slot)
            continue;
        size_t index = slot >> 32 & mask;
        while (slots[index])
            index = (index + 1) & mask;
        slots[index] = slot;
    }
    free(names->slots);
    names->slots = slots;
    names->slot_mask = mask;
}

/* Unlike alloc_grow(), this leaves the spare room untouched, so that it takes no memory yet. */
static void *reserve(void *items, size_t *capacity, size_t needed, size_t size)
{
    if (needed <= *capacity)
        return items;
    *capacity = needed * 2;
    return alloc_resize(items, *capacity, size);
}

static struct name *add(struct names *names, uint64_t *slot, struct span text, uint32_t hash)
{
    size_t words = (sizeof(struct name) + text.length + 7) / 8;
    size_t place = names->store_used;
    if (words > UINT32_MAX - place)
        return NULL;
    names->store_used += words;
    names->store =
        reserve(names->store, &names->store_capacity, names->store_used, sizeof *names->store);
    names->places =
        reserve(names->places, &names->place_capacity, names->count + 1, sizeof *names->places);
    names->places[names->count] = (uint32_t)place;
    *slot = (uint64_t)hash << 32 | place;

    struct name *name = name_in(names, place);
    *name = (struct name){INT64_MAX, 0, names->count++, (uint32_t)text.length};
    memcpy(name->text, text.data, text.length);
    if (names->count > names->slot_mask / 2)
        grow_slots(names);
    return name;
}

struct name *names_obtain(struct names *names, struct span text, uint32_t hash)
{
    uint64_t *slot = locate(names, text, hash);
    return *slot ? name_in(names, *slot) : add(names, slot, text, hash);
}

const struct name *names_find(const struct names *names, struct span text)
{
    uint64_t slot = *locate(names, text, names_hash(names, text));
    return slot ? name_in(names, slot) : NULL;
}

const struct name *names_at(const struct names *names, uint32_t number)
{
    return name_in(names, names->places[number]);
}
