/* The policies that evict the lowest key: LFU, SIZE and the GreedyDual family. A key is an
 * object's value, plus L for those that age. L is the key of the last victim, and an object reads
 * it when it enters, when it is used and when its weight rises. */
#include "base/alloc.h"
#include "replay/sim/policy/policy.h"

#include <stdlib.h>

struct formula {
    double (*value)(const struct entry *entry);
    bool ages;
};

struct rank {
    double key;
    uint64_t turn;
    uint32_t slot;
};

struct place {
    size_t index; /* in the heap */
    double age;   /* L, as last read */
};

struct keyed {
    struct rank *heap;
    size_t count;
    size_t heap_capacity;
    struct place *places; /* by slot */
    size_t place_capacity;
    double age; /* L */
};

static bool rank_precedes(const struct rank *a, const struct rank *b)
{
    return a->key < b->key || (a->key <= b->key && a->turn < b->turn);
}

static size_t heap_put(struct keyed *keyed, size_t index, struct rank rank)
{
    keyed->heap[index] = rank;
    size_t vacated = keyed->places[rank.slot].index;
    keyed->places[rank.slot].index = index;
    return vacated;
}

/* Fills the hole at `index` with `rank`, moving it up or down to where it belongs. */
static void heap_settle(struct keyed *keyed, size_t index, struct rank rank)
{
    const struct rank *heap = keyed->heap;
    while (index && rank_precedes(&rank, &heap[(index - 1) / 2]))
        index = heap_put(keyed, index, heap[(index - 1) / 2]);
    for (size_t child; (child = 2 * index + 1) < keyed->count;) {
        child += child + 1 < keyed->count && rank_precedes(&heap[child + 1], &heap[child]);
        if (!rank_precedes(&heap[child], &rank))
            break;
        index = heap_put(keyed, index, heap[child]);
    }
    heap_put(keyed, index, rank);
}

static void keyed_clear(struct contents *contents)
{
    struct keyed *keyed = contents->state;
    free(keyed->heap);
    free(keyed->places);
}

static void keyed_rank(struct contents *contents, uint32_t slot, bool reads_age)
{
    struct keyed *keyed = contents->state;
    const struct formula *formula = contents->policy->variant;
    const struct entry *entry = &contents->entries[slot];
    struct place *place = &keyed->places[slot];
    if (reads_age && formula->ages)
        place->age = keyed->age;
    heap_settle(keyed, place->index,
                (struct rank){place->age + formula->value(entry), entry->turn, slot});
}

static void keyed_use(struct contents *contents, uint32_t slot)
{
    keyed_rank(contents, slot, true);
}

static void keyed_add(struct contents *contents, uint32_t slot)
{
    struct keyed *keyed = contents->state;
    keyed->heap =
        alloc_grow(keyed->heap, &keyed->heap_capacity, keyed->count + 1, sizeof *keyed->heap);
    keyed->places =
        alloc_grow(keyed->places, &keyed->place_capacity, (size_t)slot + 1, sizeof *keyed->places);
    keyed->places[slot].index = keyed->count++;
    keyed_rank(contents, slot, true);
}

static void keyed_remove(struct contents *contents, uint32_t slot)
{
    struct keyed *keyed = contents->state;
    size_t index = keyed->places[slot].index;
    if (index < --keyed->count)
        heap_settle(keyed, index, keyed->heap[keyed->count]);
}

static uint32_t keyed_victim(struct contents *contents)
{
    struct keyed *keyed = contents->state;
    /* A key that has lost its weight can lie below L, which must not fall. */
    keyed->age = MAX_OF(keyed->age, keyed->heap[0].key);
    return keyed->heap[0].slot;
}

static double frequency(const struct entry *entry)
{
    return entry->weight + entry->uses - entry->entered_unused;
}

static double smallness(const struct entry *entry)
{
    return 1 / (double)MAX_OF(entry->size, 1);
}

static double frequency_per_byte(const struct entry *entry)
{
    return frequency(entry) / (double)MAX_OF(entry->size, 1);
}

#define KEYED_POLICY(id, text, value, ages, on_weight)                                             \
    const struct policy policy_##id = {                                                            \
        .name = text,                                                                              \
        .state_size = sizeof(struct keyed),                                                        \
        .variant = &(const struct formula){value, ages},                                           \
        .clear = keyed_clear,                                                                      \
        .add = keyed_add,                                                                          \
        .use = keyed_use,                                                                          \
        .reweigh = on_weight,                                                                      \
        .remove = keyed_remove,                                                                    \
        .victim = keyed_victim,                                                                    \
    }

/* Without a reweigh function, every weight stays 0. */
KEYED_POLICY(lfu, "lfu", frequency, false, NULL);
KEYED_POLICY(size, "size", smallness, false, NULL);
KEYED_POLICY(gd_size, "gd-size", smallness, true, NULL);
KEYED_POLICY(gdsf, "gdsf", frequency_per_byte, true, NULL);
KEYED_POLICY(lfuda, "lfuda", frequency, true, NULL);
KEYED_POLICY(p_gdsf, "p-gdsf", frequency_per_byte, true, keyed_rank);
KEYED_POLICY(p_gdsf_bytes, "p-gdsf-bytes", frequency, true, keyed_rank);
