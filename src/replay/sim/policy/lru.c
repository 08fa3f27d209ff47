/* LRU: evicts the object that has been idle longest. */
#include "base/alloc.h"
#include "replay/sim/policy/policy.h"

#include <stdlib.h>

struct neighbours {
    uint32_t older;
    uint32_t newer;
};

/* A ring through slot 0, which lies between the newest and the oldest. */
struct lru {
    struct neighbours *ring;
    size_t capacity;
};

static void lru_clear(struct contents *contents)
{
    struct lru *lru = contents->state;
    free(lru->ring);
}

static void ring_append(struct neighbours *ring, uint32_t slot)
{
    ring[slot] = (struct neighbours){.older = ring[0].older};
    ring[ring[0].older].newer = slot;
    ring[0].older = slot;
}

static void lru_add(struct contents *contents, uint32_t slot)
{
    struct lru *lru = contents->state;
    lru->ring = alloc_grow(lru->ring, &lru->capacity, (size_t)slot + 1, sizeof *lru->ring);
    ring_append(lru->ring, slot);
}

static void lru_remove(struct contents *contents, uint32_t slot)
{
    struct lru *lru = contents->state;
    struct neighbours around = lru->ring[slot];
    lru->ring[around.older].newer = around.newer;
    lru->ring[around.newer].older = around.older;
}

static void lru_use(struct contents *contents, uint32_t slot)
{
    struct lru *lru = contents->state;
    lru_remove(contents, slot);
    ring_append(lru->ring, slot);
}

static uint32_t lru_victim(struct contents *contents)
{
    struct lru *lru = contents->state;
    return lru->ring[0].newer;
}

const struct policy policy_lru = {
    .name = "lru",
    .state_size = sizeof(struct lru),
    .clear = lru_clear,
    .add = lru_add,
    .use = lru_use,
    .remove = lru_remove,
    .victim = lru_victim,
};

const struct policy policy_two_tier = {
    .name = "two-tier",
    .state_size = sizeof(struct lru),
    .clear = lru_clear,
    .add = lru_add,
    .use = lru_use,
    .remove = lru_remove,
    .victim = lru_victim,
};
