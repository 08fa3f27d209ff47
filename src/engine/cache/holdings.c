#include "engine/cache/holdings.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

#define SURE_ODDS 0.999F  /* to miss such a copy is a sign that the cache was emptied */
#define DOUBTED_ODDS 0.1F /* low, so that it is fetched again; a disk cache may still have it */

void holdings_init(struct holdings *holdings, size_t variant_bytes)
{
    size_t count = MIN_OF(variant_bytes / sizeof(struct holding) + 1, UINT32_MAX);
    *holdings = (struct holdings){.others = DIRECT_TABLE_OF(struct holding, object, count)};
    residency_init(&holdings->residency);
}

void holdings_free(struct holdings *holdings)
{
    free(holdings->items);
    direct_table_free(&holdings->others);
}

size_t holdings_memory(const struct holdings *holdings)
{
    return holdings->capacity * sizeof(struct holding) + direct_table_memory(&holdings->others);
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

/* It only chooses the slot: a holding is told by its object and its variant. */
static uint64_t variant_key(uint32_t object, uint16_t variant)
{
    return hash_mix((uint64_t)variant << 32 | object);
}

struct holding *holdings_of_variant(struct holdings *holdings, uint32_t object, uint16_t variant)
{
    struct holding *holding = holdings_of(holdings, object);
    /* A failure stands for every variant. */
    if (holding->variant == variant || holding->state == HOLDING_FAILED)
        return holding;
    struct holding wanted = {.object = object, .variant = variant};
    struct holding *place = direct_table_peek(&holdings->others, variant_key(object, variant));
    if (place && place->object == object && place->variant == variant) {
        wanted = *place;
        place->object = 0;
    }
    if (holding->state != HOLDING_UNKNOWN) {
        place = direct_table_slot(&holdings->others, variant_key(object, holding->variant));
        *place = *holding;
    }
    wanted.awaited = holding->awaited;
    *holding = wanted;
    return holding;
}

/* Squid counts whole seconds on a clock of its own. A second early costs only a probe; a second
 * late costs a miss. */
static uint32_t expiry_of(const struct reply_facts *facts, uint32_t now_s)
{
    uint32_t left_s = facts->lifetime_s - MIN_OF(facts->age_s + 1, facts->lifetime_s);
    return facts->lifetime_s ? (uint32_t)MIN_OF((uint64_t)now_s + left_s, UINT32_MAX) : UINT32_MAX;
}

void holdings_doubt(struct holdings *holdings)
{
    holdings->era++;
    holdings->in_doubt = true;
}

/* Learns from a copy that should have been there unless it was evicted. */
static void learn_fate(struct holdings *holdings, const struct holding *holding,
                       const struct glimpse *glimpse)
{
    if (holding_in_doubt(holdings, holding)) {
        holdings->in_doubt = !glimpse->was_held;
        return;
    }
    int64_t age = holding_age(holdings, holding);
    if (!glimpse->was_held &&
        residency_odds(&holdings->residency, age, glimpse->size, holding_uses(holding)) > SURE_ODDS)
        holdings_doubt(holdings);
    residency_learn(&holdings->residency, age, glimpse->size, holding_uses(holding),
                    glimpse->was_held);
}

unsigned holdings_note(struct holdings *holdings, struct holding *holding,
                       const struct glimpse *glimpse)
{
    bool expected = holding_is_fresh(holding, glimpse->variant, glimpse->now_s);
    /* A touch may have found it gone already. */
    bool evicted = !glimpse->was_held && !glimpse->says_nothing &&
                   (expected || holding->state == HOLDING_UNKNOWN) &&
                   glimpse->now_s < holding->until_s && !holding_in_doubt(holdings, holding);
    unsigned lost_uses = evicted ? holding->uses : 0;
    if (expected && holding->state == HOLDING_STORED && !glimpse->says_nothing)
        learn_fate(holdings, holding, glimpse);
    if (!glimpse->facts) {
        if (expected && !glimpse->says_nothing)
            holding->state = HOLDING_UNKNOWN;
        return 0;
    }
    if (!glimpse->was_held && !(expected && glimpse->says_nothing)) {
        residency_note_entry(&holdings->residency, glimpse->size);
        holding->uses = 0;
    }
    if (!expected || !glimpse->was_held)
        holding->state = HOLDING_STORED;
    holding->uses = (uint8_t)MIN_OF(holding->uses + 1, UINT8_MAX);
    holding->unmarked = glimpse->unmarked && holding->uses == 1;
    holding->variant = glimpse->variant;
    holding->era = holdings->era;
    holding->seen_s = glimpse->now_s;
    int64_t units = holdings->residency.inflow / INFLOW_UNIT;
    holding->seen_inflow = (uint32_t)units;
    holding->seen_inflow_high = (uint16_t)(units >> 32);
    holding->until_s = expiry_of(glimpse->facts, glimpse->now_s);
    return lost_uses;
}

float holdings_odds(const struct holdings *holdings, const struct holding *holding, uint32_t size,
                    uint16_t variant, uint32_t now_s)
{
    if (!holding_is_fresh(holding, variant, now_s))
        return 0;
    if (holding_in_doubt(holdings, holding))
        return DOUBTED_ODDS;
    return holding->state == HOLDING_LONG_TERM
               ? 1
               : residency_odds(&holdings->residency, holding_age(holdings, holding), size,
                                holding_uses(holding));
}
