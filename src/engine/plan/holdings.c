#include "engine/plan/holdings.h"

#include "base/alloc.h"

#include <stdlib.h>

void holdings_free(struct holdings *holdings)
{
    free(holdings->items);
}

size_t holdings_memory(const struct holdings *holdings)
{
    return holdings->capacity * sizeof(struct holding);
}

struct holding *holdings_of(struct holdings *holdings, uint32_t object)
{
    size_t slot = object_slot(object);
    if (slot >= holdings->capacity) {
        /* In small steps, since all of it counts toward model.memory. */
        size_t grown = slot + slot / 16 + 256;
        holdings->items = alloc_resize(holdings->items, grown, sizeof(struct holding));
        memset(holdings->items + holdings->capacity, 0,
               (grown - holdings->capacity) * sizeof(struct holding));
        holdings->capacity = grown;
    }
    struct holding *holding = &holdings->items[slot];
    if (holding->object != object)
        *holding = (struct holding){.object = object};
    return holding;
}

void holding_note_stored(struct holding *holding, const struct reply_facts *facts, uint16_t variant,
                         uint32_t now_s)
{
    holding->state = HOLDING_STORED;
    holding->variant = variant;
    holding->seen_s = now_s;
    /* Squid counts whole seconds on a clock of its own. A second early costs only a probe; a
     * second late costs a miss. */
    uint32_t left_s = facts->lifetime_s - MIN_OF(facts->age_s + 1, facts->lifetime_s);
    holding->until_s =
        facts->lifetime_s ? (uint32_t)MIN_OF((uint64_t)now_s + left_s, UINT32_MAX) : UINT32_MAX;
}
