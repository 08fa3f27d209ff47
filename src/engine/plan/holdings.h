/* What the engine believes that one Squid holds. It cannot look inside the cache: all this comes
 * from users' replies and from the answers to its own asks. */
#ifndef INKLING_ENGINE_PLAN_HOLDINGS_H
#define INKLING_ENGINE_PLAN_HOLDINGS_H

#include "engine/model/objects.h"

enum holding_state {
    HOLDING_UNKNOWN,
    HOLDING_STORED,
    HOLDING_FAILED, /* an ask failed, and `until_s` says when to try again */
};

struct holding {
    uint32_t object;
    uint32_t seen_s;  /* when it was last stored or used */
    uint32_t until_s; /* when the copy expires */
    uint16_t variant;
    uint8_t state;
    bool awaited; /* a user's request for it has had no reply yet */
};

struct holdings {
    struct holding *items; /* by object slot */
    size_t capacity;
};

void holdings_free(struct holdings *holdings);
size_t holdings_memory(const struct holdings *holdings);

/* The pointer lasts until the next call. */
struct holding *holdings_of(struct holdings *holdings, uint32_t object);

/* Squid has just stored or served the object. */
void holding_note_stored(struct holding *holding, const struct reply_facts *facts, uint16_t variant,
                         uint32_t now_s);

/* Whether the copy last seen would still be fresh, if Squid has kept it. */
static inline bool holding_is_fresh(const struct holding *holding, uint16_t variant, uint32_t now_s)
{
    return holding->state == HOLDING_STORED && holding->variant == variant &&
           now_s < holding->until_s;
}

#endif
