/* What the engine believes that one Squid holds. It cannot look inside the cache: all this comes
 * from users' replies and from the answers to its own asks. */
#ifndef INKLING_ENGINE_CACHE_HOLDINGS_H
#define INKLING_ENGINE_CACHE_HOLDINGS_H

#include "engine/cache/residency.h"
#include "engine/model/objects.h"

enum holding_state {
    HOLDING_UNKNOWN,
    HOLDING_STORED,
    HOLDING_LONG_TERM, /* in the long-term Squid, which evicts nothing by itself */
    HOLDING_FAILED,    /* an ask failed, and `until_s` says when to try again */
};

enum {
    INFLOW_UNIT = 4096 /* a holding keeps the inflow in these, and so wraps at 16 TB */
};

struct holding {
    uint32_t object;
    uint32_t seen_inflow; /* when it was last stored or used */
    uint32_t seen_s;
    uint32_t until_s;       /* when the copy expires */
    uint32_t alone_until_s; /* if `diverged`: when the copy that Squid alone would hold expires */
    uint16_t variant;
    uint8_t uses; /* since it entered; saturates */
    unsigned state : 2;
    bool awaited : 1;     /* a user's request for it has had no reply yet */
    bool diverged : 1;    /* prefetching has changed when Squid fetches it */
    bool revalidated : 1; /* its last renewal moved no body */
    unsigned era : 3;     /* in which it was last seen */
};

struct holdings {
    struct holding *items; /* by object slot */
    size_t capacity;
    struct residency residency;
    /* A sign that the cache was emptied begins a new era. Copies from earlier ones are in doubt
     * until one of them is found. */
    uint8_t era;
    bool in_doubt;
};

/* What Squid has shown of one copy. */
struct glimpse {
    uint32_t now_s;
    uint32_t size;
    uint16_t variant;
    bool was_held;                   /* fresh or not */
    const struct reply_facts *facts; /* NULL if it is not held now either */
};

void holdings_init(struct holdings *holdings);
void holdings_free(struct holdings *holdings);
size_t holdings_memory(const struct holdings *holdings);

/* The pointer lasts until the next call. */
struct holding *holdings_of(struct holdings *holdings, uint32_t object);

void holdings_note(struct holdings *holdings, struct holding *holding,
                   const struct glimpse *glimpse);

/* Squid may have lost everything. */
void holdings_doubt(struct holdings *holdings);

static inline bool holding_in_doubt(const struct holdings *holdings, const struct holding *holding)
{
    return holdings->in_doubt && holding->era != holdings->era && holding->state == HOLDING_STORED;
}

/* Whether the copy last seen would still be fresh, if Squid has kept it. */
static inline bool holding_is_fresh(const struct holding *holding, uint16_t variant, uint32_t now_s)
{
    return (holding->state == HOLDING_STORED || holding->state == HOLDING_LONG_TERM) &&
           holding->variant == variant && now_s < holding->until_s;
}

static inline int64_t holding_age(const struct holdings *holdings, const struct holding *holding)
{
    uint32_t units = (uint32_t)(holdings->residency.inflow / INFLOW_UNIT) - holding->seen_inflow;
    return (int64_t)units * INFLOW_UNIT + holdings->residency.inflow % INFLOW_UNIT;
}

/* The odds that Squid holds a fresh copy. */
float holdings_odds(const struct holdings *holdings, const struct holding *holding, uint32_t size,
                    uint16_t variant, uint32_t now_s);

#endif
