/* What a replacement policy implements. The cache owns the entries and counts the bytes; a
 * policy only orders the entries that are held, which it knows by their slots. Slots are dense,
 * never reused, and start at 1: slot 0 stands for "none". Policies are listed in policies.def. */
#ifndef INKLING_REPLAY_SIM_POLICY_POLICY_H
#define INKLING_REPLAY_SIM_POLICY_POLICY_H

#include "base/span.h"

struct entry {
    uint64_t size; /* as the policy sees it */
    uint64_t room; /* that it takes */
    uint64_t turn; /* numbers the cache's inserts and uses; among equals, the lowest is evicted */
    int64_t used_ms;
    double weight;
    uint32_t uses;       /* since it entered, that time included; 0 if it is not held */
    bool entered_unused; /* that time is not to count */
};

/* The part of a cache that its policy sees. */
struct contents {
    struct entry *entries; /* by slot */
    int64_t now_ms;        /* never goes back */
    const struct policy *policy;
    void *state; /* the policy's own: state_size bytes, zeroed at first */
};

struct policy {
    const char *name;
    size_t state_size;
    const void *variant; /* tells apart policies that share their functions */

    /* Frees what the state points to. */
    void (*clear)(struct contents *contents);

    /* The entry has been brought up to date before each of these. */
    void (*add)(struct contents *contents, uint32_t slot);
    void (*use)(struct contents *contents, uint32_t slot);
    void (*reweigh)(struct contents *contents, uint32_t slot,
                    bool rose); /* NULL unless predictive */

    void (*remove)(struct contents *contents, uint32_t slot);

    /* Chooses among one or more entries. The cache then removes the one chosen. */
    uint32_t (*victim)(struct contents *contents);
};

#define POLICY(id) extern const struct policy policy_##id;
#include "replay/sim/policy/policies.def"
#undef POLICY

/* One more than the time since the last use, so that sizes still count within one tick of a
 * log's clock. */
static inline double entry_idle_ms(const struct contents *contents, uint32_t slot)
{
    return (double)(contents->now_ms - contents->entries[slot].used_ms) + 1;
}

#endif
