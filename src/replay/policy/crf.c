/* CRF, reconstructed from its abstract. The objects asked for once offer their greatest size
 * times idle time; the rest offer their greatest last gap times idle time. The first offer is
 * evicted, unless the second has been idle longer than it and longer than its own last gap. */
#include "base/alloc.h"
#include "replay/policy/tournament.h"

#include <stdlib.h>

struct crf {
    struct tournament once;
    struct tournament again;
    int64_t *previous_ms; /* by slot: the time from which the next gap counts */
    size_t capacity;
};

static void crf_clear(struct shelf *shelf)
{
    struct crf *crf = shelf->state;
    tournament_free(&crf->once);
    tournament_free(&crf->again);
    free(crf->previous_ms);
}

static void crf_add(struct shelf *shelf, uint32_t slot)
{
    struct crf *crf = shelf->state;
    crf->previous_ms =
        alloc_grow(crf->previous_ms, &crf->capacity, (size_t)slot + 1, sizeof *crf->previous_ms);
    crf->previous_ms[slot] = shelf->now_ms;
    tournament_enter(&crf->once, slot, (double)shelf->entries[slot].size);
}

/* A gap counts one more, as idle time does. At 0, the object would never be offered. */
static void crf_use(struct shelf *shelf, uint32_t slot)
{
    struct crf *crf = shelf->state;
    tournament_leave(&crf->once, slot);
    tournament_enter(&crf->again, slot, (double)(shelf->now_ms - crf->previous_ms[slot]) + 1);
    crf->previous_ms[slot] = shelf->now_ms;
}

static void crf_remove(struct shelf *shelf, uint32_t slot)
{
    struct crf *crf = shelf->state;
    tournament_leave(shelf->entries[slot].uses == 1 ? &crf->once : &crf->again, slot);
}

static uint32_t crf_victim(struct shelf *shelf)
{
    struct crf *crf = shelf->state;
    struct contender once = tournament_winner(&crf->once, shelf);
    struct contender again = tournament_winner(&crf->again, shelf);
    if (!once.slot || !again.slot)
        return once.slot ? once.slot : again.slot;
    double idle_ms = entry_idle_ms(shelf, again.slot);
    bool overdue = idle_ms > entry_idle_ms(shelf, once.slot) && idle_ms > again.rate;
    return overdue ? again.slot : once.slot;
}

const struct policy policy_crf = {
    .name = "crf",
    .state_size = sizeof(struct crf),
    .clear = crf_clear,
    .add = crf_add,
    .use = crf_use,
    .remove = crf_remove,
    .victim = crf_victim,
};
