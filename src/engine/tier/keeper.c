/* The part of the tier that keeps its members in Squid: touches, refreshes and audits. */
#include "engine/tier/tier.h"

#include "base/alloc.h"

enum {
    SHORTEST_LIFETIME_S = 5, /* anything shorter would be refreshed without pause */
    LEAD_DIVISOR = 20,       /* the last twentieth of a lifetime, within these bounds */
    SHORTEST_LEAD_S = 1,
    LONGEST_LEAD_S = 300,
};

/* A touch is sent while the copy is still this likely to be there. */
#define TOUCH_ODDS 0.97

static int64_t touch_due(const struct tier *tier, const struct member *member,
                         const struct holding *holding)
{
    const struct holdings *holdings = tier->holdings;
    return holdings->residency.inflow - holding_age(holdings, holding) +
           residency_age_at(&holdings->residency, TOUCH_ODDS, member->size, holding_uses(holding));
}

void keeper_schedule(struct tier *tier, struct member *member)
{
    const struct model *model = tier->model;
    const struct object *object = objects_get(&model->objects, member->object);
    const struct holding *holding =
        holdings_of_variant(tier->holdings, member->object, member->variant);
    uint32_t slot = table_find(&tier->members, member->key);
    bool fresh = holding_is_fresh(holding, member->variant, model_now_s(model));

    if (fresh && model->settings->tier_layout == LAYOUT_ONE)
        heap_set(&tier->touches, slot, touch_due(tier, member, holding));
    else
        heap_remove(&tier->touches, slot);

    uint32_t lead_s =
        MIN_OF(MAX_OF(object->lifetime_s / LEAD_DIVISOR, SHORTEST_LEAD_S), LONGEST_LEAD_S);
    if (fresh && member->earned && object->lifetime_s >= SHORTEST_LIFETIME_S)
        heap_set(&tier->refreshes, slot, ((int64_t)holding->until_s - lead_s) * 1000);
    else
        heap_remove(&tier->refreshes, slot);
}

/* The member's holding, if its object is still known and its copy should be fresh. */
static const struct holding *fresh_holding(struct tier *tier, const struct member *member)
{
    const struct model *model = tier->model;
    if (!objects_has(&model->objects, member->object))
        return NULL;
    const struct holding *holding =
        holdings_of_variant(tier->holdings, member->object, member->variant);
    return holding_is_fresh(holding, member->variant, model_now_s(model)) ? holding : NULL;
}

bool keeper_offer(struct tier *tier, enum request_kind kind, const struct member *member)
{
    /* Where the market works out the odds, it replaces these. */
    struct offer offer = {.object = member->object,
                          .profile = member->profile,
                          .odds = 0.5F,
                          .source = SOURCE_REFRESH};
    return requests_offer(tier->requests, kind, &offer) == VERDICT_PASS;
}

static void touch(struct tier *tier, uint32_t slot)
{
    const struct member *member = table_at(&tier->members, slot);
    const struct holding *holding = fresh_holding(tier, member);
    if (!holding)
        return;
    /* The estimate may have grown since the touch was scheduled. */
    int64_t due = touch_due(tier, member, holding);
    if (due > tier->holdings->residency.inflow)
        heap_set(&tier->touches, slot, due);
    else if (keeper_offer(tier, KIND_TOUCH, member))
        counter_add(tier->counters, COUNT_TIER_TOUCHES, 1);
}

static void refresh(struct tier *tier, uint32_t slot)
{
    struct member *member = table_at(&tier->members, slot);
    member->earned = false;
    if (fresh_holding(tier, member) && settings_use(tier->settings, INGREDIENT_REFRESHES))
        keeper_offer(tier, KIND_REFRESH, member);
}

void tier_tick(struct tier *tier)
{
    classifier_tick(&tier->classifier, tier->holdings->residency.inflow);
    while (heap_least_key(&tier->touches) <= tier->holdings->residency.inflow)
        touch(tier, heap_pop(&tier->touches));
    while (heap_least_key(&tier->refreshes) <= tier->model->now_ms)
        refresh(tier, heap_pop(&tier->refreshes));
}

int64_t tier_due_ms(const struct tier *tier)
{
    return heap_least_key(&tier->refreshes);
}

void keeper_audit(struct tier *tier)
{
    if (tier->settings->tier_layout != LAYOUT_TWO)
        return;
    tier->audit_hand = (tier->audit_hand + 1) % tier->members.end;
    const struct member *member = table_peek(&tier->members, tier->audit_hand);
    const struct holding *holding = member ? fresh_holding(tier, member) : NULL;
    if (holding && holding->state == HOLDING_LONG_TERM)
        keeper_offer(tier, KIND_AUDIT, member);
}
