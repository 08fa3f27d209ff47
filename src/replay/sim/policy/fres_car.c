/* FRES-CAR, reconstructed from its abstract. Each power-of-two size class has a list. A hit moves
 * an object a fixed share of the way to the head, and a newcomer moves so from the tail. The
 * victim is the tail with the greatest size times idle time. */
#include "replay/sim/policy/policy.h"
#include "replay/sim/policy/sequence.h"

enum {
    CLASS_COUNT = 64,
    ADVANCE_PERCENT = 80,
};

struct fres_car {
    struct sequences store;
    uint32_t lists[CLASS_COUNT]; /* position 0 is the tail */
};

static uint32_t *list_of(struct contents *contents, uint32_t slot)
{
    struct fres_car *state = contents->state;
    return &state->lists[CLASS_COUNT - 1 - __builtin_clzll(contents->entries[slot].size | 1)];
}

/* Rounds up, so that a hit always gains a place if there is one. */
static void advance_from(struct contents *contents, uint32_t slot, uint32_t position)
{
    struct fres_car *state = contents->state;
    uint32_t *list = list_of(contents, slot);
    uint64_t ahead = sequence_length(&state->store, *list) - position;
    sequence_insert(&state->store, list, slot,
                    position + (uint32_t)((ahead * ADVANCE_PERCENT + 99) / 100));
}

static void fres_car_clear(struct contents *contents)
{
    struct fres_car *state = contents->state;
    sequences_free(&state->store);
}

static void fres_car_add(struct contents *contents, uint32_t slot)
{
    advance_from(contents, slot, 0);
}

static void fres_car_use(struct contents *contents, uint32_t slot)
{
    struct fres_car *state = contents->state;
    advance_from(contents, slot, sequence_remove(&state->store, list_of(contents, slot), slot));
}

static void fres_car_remove(struct contents *contents, uint32_t slot)
{
    struct fres_car *state = contents->state;
    sequence_remove(&state->store, list_of(contents, slot), slot);
}

static uint32_t fres_car_victim(struct contents *contents)
{
    struct fres_car *state = contents->state;
    const struct entry *entries = contents->entries;
    uint32_t victim = 0;
    double greatest = -1;
    for (size_t i = 0; i < CLASS_COUNT; i++) {
        if (!state->lists[i])
            continue;
        uint32_t tail = sequence_first(&state->store, state->lists[i]);
        double score = (double)entries[tail].size * entry_idle_ms(contents, tail);
        if (score > greatest || (score >= greatest && entries[tail].turn < entries[victim].turn)) {
            victim = tail;
            greatest = score;
        }
    }
    return victim;
}

const struct policy policy_fres_car = {
    .name = "fres-car",
    .state_size = sizeof(struct fres_car),
    .clear = fres_car_clear,
    .add = fres_car_add,
    .use = fres_car_use,
    .remove = fres_car_remove,
    .victim = fres_car_victim,
};
