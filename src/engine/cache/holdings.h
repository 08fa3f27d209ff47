/* What the engine believes that one Squid holds. It cannot look inside the cache: all this comes
 * from users' replies and from the answers to its own asks. */
#ifndef INKLING_ENGINE_CACHE_HOLDINGS_H
#define INKLING_ENGINE_CACHE_HOLDINGS_H

#include "base/containers/direct_table.h"
#include "engine/cache/residency.h"
#include "engine/model/objects.h"

enum holding_state {
    HOLDING_UNKNOWN,
    HOLDING_STORED,
    HOLDING_LONG_TERM, /* in the long-term Squid, which evicts nothing by itself */
    HOLDING_FAILED,    /* an ask failed, and `until_s` says when to try again */
};

enum {
    INFLOW_UNIT = 4096 /* a holding keeps 48 bits of the inflow in these */
};

enum {
    ROUND_TRIP_BYTES = 500, /* what a revalidation is charged: the head of a 304 */
    HOLDING_DOUBT_S = 3,    /* by which `until_s` may be early, through rounding */
};

struct holding {
    uint32_t object;
    uint32_t seen_inflow; /* when it was last stored or used */
    uint32_t seen_s;
    uint32_t until_s;       /* when the copy expires */
    uint32_t alone_until_s; /* if `diverged`: when the copy that Squid alone would hold expires */
    uint16_t seen_inflow_high;
    uint16_t variant;
    uint8_t uses; /* since it entered; saturates */
    unsigned state : 2;
    bool awaited : 1;     /* a user's request for it has had no reply yet */
    bool diverged : 1;    /* prefetching has changed when Squid fetches it */
    bool revalidated : 1; /* its last renewal moved no body */
    bool refunded : 1;    /* a hit on this copy has paid for it */
    bool unmarked : 1;    /* see holding_uses() */
    unsigned era : 8;     /* in which it was last seen */
};

struct holdings {
    struct holding *items; /* by object slot */
    size_t capacity;
    struct direct_table others; /* the variants that are not in `items` */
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
    bool unmarked;                   /* a user's miss of something that varies */
    bool says_nothing;               /* the miss was forced, or began before the copy was there */
    const struct reply_facts *facts; /* NULL if it is not held now either */
};

void holdings_init(struct holdings *holdings, size_t variant_bytes);
void holdings_free(struct holdings *holdings);
size_t holdings_memory(const struct holdings *holdings);

/* Of the variant last dealt with, or of the one named. The pointer lasts until the next call. */
struct holding *holdings_of(struct holdings *holdings, uint32_t object);
struct holding *holdings_of_variant(struct holdings *holdings, uint32_t object, uint16_t variant);

/* If a new copy has taken the place of one that was evicted, returns the uses that it had. */
unsigned holdings_note(struct holdings *holdings, struct holding *holding,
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
    int64_t seen = (int64_t)holding->seen_inflow_high << 32 | holding->seen_inflow;
    return holdings->residency.inflow - seen * INFLOW_UNIT;
}

/* Squid finds a variant through a marker, which it stores with no use, and which a policy that
 * counts uses evicts first. So a variant that nobody has looked up since counts as unused. */
static inline unsigned holding_uses(const struct holding *holding)
{
    return holding->unmarked ? 0 : holding->uses;
}

/* What a fetch will take from upstream. A copy that was unchanged at its last expiry mostly is at
 * its next. */
static inline uint32_t holding_fetch_bytes(const struct holding *holding, uint32_t size,
                                           bool replaces, uint32_t now_s)
{
    /* A fresh one is fetched only if it proves to have been evicted. */
    bool renewable = holding->revalidated && holding->state == HOLDING_STORED &&
                     (replaces || now_s >= holding->until_s);
    return renewable && size > ROUND_TRIP_BYTES ? ROUND_TRIP_BYTES : size;
}

/* The odds that Squid holds a fresh copy. */
float holdings_odds(const struct holdings *holdings, const struct holding *holding, uint32_t size,
                    uint16_t variant, uint32_t now_s);

#endif
