#include "replay/log/names.h"

#include "base/alloc.h"
#include "base/warm.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <sys/random.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum {
    FIRST_SLOTS = 1024,
    HUGE_PAGE_BYTES = 2 << 20,
    PAGE_WORDS = HUGE_PAGE_BYTES / 8,
};

/* Memory that is not cleared, so takes no room until it is used. Tables are read at random, and
 * with small pages a large one spends most of its time on faults and on finding its pages. */
static void *alloc_table(size_t count, size_t size)
{
    void *table;
    if (count * size < HUGE_PAGE_BYTES / 2 || posix_memalign(&table, HUGE_PAGE_BYTES, count * size))
        return alloc_resize(NULL, count, size);
    madvise(table, count * size, MADV_HUGEPAGE);
    return table;
}

void names_init(struct names *names)
{
    *names = (struct names){.slot_mask = FIRST_SLOTS - 1, .next_place = 1};
    names->slots = alloc_zeroed(FIRST_SLOTS, sizeof *names->slots);
    /* The first page is an ordinary one, so that a small table stays small. */
    names->pages = alloc_grow(NULL, &names->page_capacity, 1, sizeof *names->pages);
    names->pages[names->page_count++] = alloc_resize(NULL, PAGE_WORDS, sizeof **names->pages);
    /* Users choose the URLs. No result depends on the seed, so a failure here costs only that. */
    if (getrandom(&names->seed, sizeof names->seed, GRND_NONBLOCK) < 0)
        names->seed = 0;
}

void names_free(struct names *names)
{
    free(names->slots);
    for (size_t i = 0; i < names->page_count; i++)
        free(names->pages[i]);
    free(names->pages);
    free(names->places);
}

static struct name *name_in(const struct names *names, uint64_t slot)
{
    uint32_t place = (uint32_t)slot;
    return (struct name *)(names->pages[place / PAGE_WORDS] + place % PAGE_WORDS);
}

__attribute__((flatten)) uint32_t names_hash(const struct names *names, struct span text)
{
    uint32_t hash = (uint32_t)XXH3_64bits_withSeed(text.data, text.length, names->seed);
    warm_line(&names->slots[hash & names->slot_mask]);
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
    uintptr_t name = (uintptr_t)name_in(names, slot);
    warm_line((const void *)name);
    warm_line((const void *)(name + 64));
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
    uint64_t *slots = alloc_table(mask + 1, sizeof *slots);
    memset(slots, 0, (mask + 1) * sizeof *slots);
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

/* The place for a name of so many words, or 0. Pages never move, so nothing is copied. */
static uint32_t reserve(struct names *names, size_t words)
{
    uint64_t place = names->next_place;
    if (place % PAGE_WORDS + words > PAGE_WORDS)
        place += PAGE_WORDS - place % PAGE_WORDS;
    if (words > PAGE_WORDS || place + words > UINT32_MAX)
        return 0;
    size_t page = place / PAGE_WORDS;
    if (page == names->page_count) {
        names->pages =
            alloc_grow(names->pages, &names->page_capacity, page + 1, sizeof *names->pages);
        names->pages[names->page_count++] = alloc_table(PAGE_WORDS, sizeof **names->pages);
    }
    names->next_place = place + words;
    return (uint32_t)place;
}

static struct name *add(struct names *names, uint64_t *slot, struct span text, uint32_t hash)
{
    uint32_t place = reserve(names, (sizeof(struct name) + text.length + 7) / 8);
    if (!place)
        return NULL;
    if (names->count == names->place_capacity) {
        names->place_capacity = names->place_capacity * 2 + FIRST_SLOTS;
        names->places = alloc_resize(names->places, names->place_capacity, sizeof *names->places);
    }
    names->places[names->count] = place;
    *slot = (uint64_t)hash << 32 | place;

    struct name *name = name_in(names, place);
    *name = (struct name){
        .first_ms = INT64_MAX, .number = names->count++, .length = (uint32_t)text.length};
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
