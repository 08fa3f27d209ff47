/* CRF, reconstructed from its abstract. The objects asked for once offer their greatest size
 * times idle time; the rest offer their greatest last gap times idle time. The first offer is
 * evicted, unless the second has been idle longer than it and longer than its own last gap. */
#include "base/alloc.h"
#include "replay/sim/policy/tournament.h"

#include <stdlib.h>

struct crf {
    struct tournament once;
    struct tournament again;
    int64_t *previous_ms; /* by slot: the time from which the next gap counts */
    size_t capacity;
};

static void crf_clear(struct contents *contents)
{
    struct crf *crf = contents->state;
    tournament_free(&crf->once);
    tournament_free(&crf->again);
    free(crf->previous_ms);
}

static void crf_add(struct contents *contents, uint32_t slot)
{
    struct crf *crf = contents->state;
    crf->previous_ms =
        alloc_grow(crf->previous_ms, &crf->capacity, (size_t)slot + 1, sizeof *crf->previous_ms);
    crf->previous_ms[slot] = contents->now_ms;
    tournament_enter(&crf->once, slot, (double)contents->entries[slot].size);
}

/* A gap counts one more, as idle time does. At 0, the object would never be offered. */
static void crf_use(struct contents *contents, uint32_t slot)
{
    struct crf *crf = contents->state;
    tournament_leave(&crf->once, slot);
    tournament_enter(&crf->again, slot, (double)(contents->now_ms - crf->previous_ms[slot]) + 1);
    crf->previous_ms[slot] = contents->now_ms;
}

static void crf_remove(struct contents *contents, uint32_t slot)
{
    struct crf *crf = contents->state;
    tournament_leave(contents->entries[slot].uses == 1 ? &crf->once : &crf->again, slot);
}

static uint32_t crf_victim(struct contents *contents)
{
    struct crf *crf = contents->state;
    struct contender once = tournament_winner(&crf->once, contents);
    struct contender again = tournament_winner(&crf->again, contents);
    if (!once.slot || !again.slot)
        return once.slot ? once.slot : again.slot;
    double idle_ms = entry_idle_ms(contents, again.slot);
    bool overdue = idle_ms > entry_idle_ms(contents, once.slot) && idle_ms > again.rate;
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
