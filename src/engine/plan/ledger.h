/* The prefetches that have been sent and have no outcome yet, and the count of what became of
 * every offer. */
#ifndef INKLING_ENGINE_PLAN_LEDGER_H
#define INKLING_ENGINE_PLAN_LEDGER_H

#include "base/containers/list.h"
#include "engine/plan/decisions.h"
#include "engine/plan/offer.h"

/* What users have done about an object since its prefetch was sent. */
enum demand {
    DEMAND_NONE,
    DEMAND_WAITING, /* one has asked, and has had no reply yet */
    DEMAND_SERVED,  /* from our transfer */
    DEMAND_MISSED,  /* by a transfer of their own */
};

struct prefetch {
    uint64_t key;
    struct list_node listed;
    struct offer offer;
    uint64_t host;
    uint64_t bytes; /* reserved while it is under way, then spent */
    int64_t sent_ms;
    int64_t closes_ms; /* once it has landed */
    uint32_t fetch_ms;
    uint32_t useful_s; /* until then, an older copy would have served as well */
    uint16_t variant;
    uint8_t vary; /* the headers that were sent as clients do */
    uint8_t demand;
    bool late;
    bool lent;
    bool serves_ranges;
    bool replaces_variant; /* in a cache that workers share */
    bool imagined;         /* by a dry run */
};

enum {
    PATIENT_WAIT_MS = 7 * 24 * 3600 * 1000 /* for a user, if its source is patient */
};

static inline bool prefetch_is_patient(const struct prefetch *prefetch)
{
    return source_has(prefetch->offer.source, TRAIT_PATIENT);
}

static inline bool prefetch_is_budgeted(const struct prefetch *prefetch)
{
    return !source_has(prefetch->offer.source, TRAIT_UNBUDGETED);
}

struct ledger {
    const struct model *model;
    struct counters *counters;
    struct decisions decisions;
    struct table sent;   /* a slot is a ticket */
    struct table landed; /* waiting for a user */
    struct list by_landing;
    size_t most_landed;
    size_t imagined_count;
    uint32_t hand;
};

void ledger_init(struct ledger *ledger, const struct model *model, const struct settings *settings,
                 struct counters *counters);
void ledger_free(struct ledger *ledger);
size_t ledger_memory(const struct ledger *ledger);

/* Counts a skip, an ask or an outcome, and notes it as the latest decision on the object. */
void ledger_count(struct ledger *ledger, uint32_t object, enum counter counter);

/* Returns the ticket. */
uint32_t ledger_add_sent(struct ledger *ledger, const struct prefetch *prefetch);
struct prefetch ledger_take_sent(struct ledger *ledger, uint32_t ticket);

/* The landed prefetch that must end before one of this object can land, or NULL. */
struct prefetch *ledger_in_the_way(const struct ledger *ledger, uint32_t object);
struct prefetch *ledger_add_landed(struct ledger *ledger, const struct prefetch *prefetch);
void ledger_remove_landed(struct ledger *ledger, struct prefetch *prefetch);

/* The object's prefetch in `sent` or `landed`, or NULL. */
struct prefetch *ledger_find(const struct table *table, uint32_t object);

/* Whether a prefetch of the object is under way, or imagined by a dry run. */
bool ledger_is_sent(const struct ledger *ledger, uint32_t object);

/* Prefetches with no outcome yet. */
size_t ledger_open_count(const struct ledger *ledger);

#endif
