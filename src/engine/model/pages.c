#include "engine/model/pages.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "engine/model/fading.h"

enum {
    DELAY_STEPS_PER_DOUBLING = 12,
    LEAST_WEIGHT = LOAD_ONE / 16, /* of a part: one load's, twenty loads later */
    SAMPLE_SETS = 8,              /* compared to choose one to forget */
};

uint8_t delay_from_ms(int64_t ms)
{
    return (uint8_t)fminf(DELAY_STEPS_PER_DOUBLING * log2f((float)MAX_OF(ms, 1)), UINT8_MAX);
}

uint32_t delay_to_ms(uint8_t delay)
{
    return (uint32_t)exp2f((float)delay / DELAY_STEPS_PER_DOUBLING);
}

/* Names are the same throughout a fleet, so the table scatters them by a seed of its own. */
static uint64_t key_of(const void *name, uint64_t seed)
{
    return hash_mix(*(const uint64_t *)name ^ seed);
}

void pages_init(struct pages *pages, uint64_t seed, size_t most_bytes)
{
    *pages = (struct pages){.most_bytes = most_bytes};
    table_init(&pages->table, sizeof(struct page_set));
    pages->table.key_of = key_of;
    pages->table.seed = seed;
    origins_init(&pages->origins, seed);
}

void pages_free(struct pages *pages)
{
    origins_free(&pages->origins);
    arena_free(&pages->members);
    table_free(&pages->table);
}

size_t pages_memory(const struct pages *pages)
{
    return table_memory(&pages->table) + pages->members.bytes + origins_memory(&pages->origins);
}

static void scale(struct page_set *set, float factor)
{
    set->loads = (uint16_t)((float)set->loads * factor);
    for (size_t i = 0; i < set->member_count; i++)
        set->members[i].weight = (uint16_t)((float)set->members[i].weight * factor);
    for (size_t i = 0; i < SET_MOST_SUCCESSORS; i++) {
        struct page_part *page = &set->successors[i].page;
        page->weight = (uint16_t)((float)page->weight * factor);
    }
}

struct page_set *pages_at(struct pages *pages, uint32_t slot)
{
    struct page_set *set = table_peek(&pages->table, slot);
    if (set && set->epoch != pages->epoch) {
        scale(set, fading_factor(set->epoch, pages->epoch));
        set->epoch = pages->epoch;
    }
    return set;
}

static uint32_t slot_of(const struct pages *pages, uint64_t name)
{
    return table_find(&pages->table, key_of(&name, pages->table.seed));
}

struct page_set *pages_find(struct pages *pages, uint64_t name)
{
    return pages_at(pages, slot_of(pages, name));
}

static size_t member_room(size_t count)
{
    return count ? arena_room(count * sizeof(struct page_part)) : 0;
}

static void set_member_count(struct pages *pages, struct page_set *set, size_t count)
{
    size_t old_count = set->member_count;
    pages->member_count += count - old_count;
    set->member_count = (uint16_t)count;
    if (member_room(count) == member_room(old_count))
        return;
    struct page_part *old = set->members;
    set->members =
        count ? arena_add(&pages->members, member_room(count), slot_of(pages, set->name)) : NULL;
    if (count && old_count)
        memcpy(set->members, old, MIN_OF(count, old_count) * sizeof *old);
    uint32_t moved = old_count ? arena_remove(&pages->members, old, member_room(old_count)) : 0;
    if (moved)
        ((struct page_set *)table_at(&pages->table, moved))->members = old;
}

static void remove_set(struct pages *pages, struct page_set *set)
{
    set_member_count(pages, set, 0);
    origins_release(&pages->origins, set->origin);
    table_remove(&pages->table, slot_of(pages, set->name));
}

static bool is_worth_less(const struct page_set *one, const struct page_set *other)
{
    return one->loads != other->loads ? one->loads < other->loads : one->loaded_s < other->loaded_s;
}

/* Sets grow after they are added, so `most_bytes` is passed by what the latest have gained. */
static void make_room(struct pages *pages)
{
    while (pages->table.count * sizeof(struct page_set) +
                   pages->member_count * sizeof(struct page_part) >
               pages->most_bytes ||
           pages->table.count >= TABLE_MOST_RECORDS) {
        struct page_set *weakest = NULL;
        for (int seen = 0; seen < SAMPLE_SETS;) {
            pages->hand = (pages->hand + 1) % pages->table.end;
            struct page_set *set = pages_at(pages, pages->hand);
            seen += set != NULL;
            if (set && (!weakest || is_worth_less(set, weakest)))
                weakest = set;
        }
        remove_set(pages, weakest);
    }
}

struct page_set *pages_obtain(struct pages *pages, uint64_t name, struct span origin,
                              uint32_t now_s)
{
    make_room(pages);
    struct page_set *set = pages_find(pages, name);
    if (!set) {
        set = table_obtain(&pages->table, key_of(&name, pages->table.seed));
        *set = (struct page_set){.name = name,
                                 .origin = origins_take(&pages->origins, origin),
                                 .loaded_s = now_s,
                                 .epoch = pages->epoch};
    } else if (origin.length > 1 &&
               span_equal(origins_text(&pages->origins, set->origin), SPAN("#"))) {
        /* Another daemon told of it, and not where it is. */
        origins_release(&pages->origins, set->origin);
        set->origin = origins_take(&pages->origins, origin);
    }
    return set;
}

float page_set_count_loads(struct page_set *set, uint32_t count, uint32_t now_s)
{
    if (!count)
        return LOAD_ONE;
    float kept = powf(KEPT_PER_LOAD, (float)count);
    float added = LOAD_ONE * (1 - kept) / (1 - KEPT_PER_LOAD);
    scale(set, kept);
    set->loads = (uint16_t)fminf((float)set->loads + added, UINT16_MAX);
    set->loaded_s = now_s;
    return added / (float)count;
}

/* A prefetch that is early loses nothing, so the delay falls faster than it rises. */
static void add_to_part(const struct page_set *set, struct page_part *part, struct page_part added)
{
    if (part->weight)
        added.delay = (uint8_t)(added.delay < part->delay ? (part->delay + added.delay) / 2
                                                          : (3 * part->delay + added.delay) / 4);
    added.weight = (uint16_t)MIN_OF(part->weight + added.weight, set->loads);
    *part = added;
}

void pages_add_member(struct pages *pages, struct page_set *set, struct page_part member)
{
    size_t weakest = 0;
    size_t at = 0;
    for (; at < set->member_count && set->members[at].object != member.object; at++)
        if (set->members[at].weight < set->members[weakest].weight)
            weakest = at;
    if (at == set->member_count) {
        if (at == SET_MOST_MEMBERS || (at && set->members[weakest].weight < LEAST_WEIGHT))
            at = weakest;
        else
            set_member_count(pages, set, at + 1);
        set->members[at] = (struct page_part){0};
    }
    add_to_part(set, &set->members[at], member);
}

void page_set_add_successor(struct page_set *set, struct successor successor)
{
    struct successor *place = set->successors;
    for (size_t i = 1; i < SET_MOST_SUCCESSORS && place->set != successor.set; i++)
        if (set->successors[i].set == successor.set ||
            set->successors[i].page.weight < place->page.weight)
            place = &set->successors[i];
    if (place->set != successor.set)
        *place = (struct successor){.set = successor.set};
    add_to_part(set, &place->page, successor.page);
}

void pages_tidy(struct pages *pages, uint32_t slot, const struct objects *objects)
{
    struct page_set *set = pages_at(pages, slot);
    if (!set)
        return;
    if ((float)set->loads < FADED_COUNT * LOAD_ONE ||
        origins_is_doomed(&pages->origins, set->origin)) {
        remove_set(pages, set);
        return;
    }
    size_t kept = 0;
    for (size_t i = 0; i < set->member_count; i++)
        if (set->members[i].weight >= LEAST_WEIGHT && objects_has(objects, set->members[i].object))
            set->members[kept++] = set->members[i];
    set_member_count(pages, set, kept);
    for (size_t i = 0; i < SET_MOST_SUCCESSORS; i++)
        if (!objects_has(objects, set->successors[i].page.object))
            set->successors[i].page.object = 0;
}
