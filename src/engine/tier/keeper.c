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
    const struct holdings *holdings = &tier->squid->holdings;
    return holdings->residency.inflow - holding_age(holdings, holding) +
           residency_age_at(&holdings->residency, TOUCH_ODDS, member->size, holding_uses(holding));
}

void keeper_schedule(struct tier *tier, struct member *member)
{
    const struct model *model = tier->squid->model;
    const struct object *object = objects_get(&model->objects, member->object);
    const struct holding *holding =
        holdings_of_variant(&tier->squid->holdings, member->object, member->variant);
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
    const struct model *model = tier->squid->model;
    if (!objects_has(&model->objects, member->object))
        return NULL;
    const struct holding *holding =
        holdings_of_variant(&tier->squid->holdings, member->object, member->variant);
    return holding_is_fresh(holding, member->variant, model_now_s(model)) ? holding : NULL;
}

static bool ask(struct tier *tier, enum ask_kind kind, const struct member *member)
{
    struct offer offer = {
        .object = member->object, .profile = member->profile, .source = SOURCE_REFRESH};
    return plan_buy_local_ask(tier->plan, kind, &offer, member->variant);
}

static void touch(struct tier *tier, uint32_t slot)
{
    struct squid_state *squid = tier->squid;
    const struct member *member = table_at(&tier->members, slot);
    const struct holding *holding = fresh_holding(tier, member);
    if (!holding)
        return;
    /* The estimate may have grown since the touch was scheduled. */
    int64_t due = touch_due(tier, member, holding);
    if (due > squid->holdings.residency.inflow)
        heap_set(&tier->touches, slot, due);
    else if (ask(tier, ASK_TOUCH, member))
        counter_add(squid->counters, COUNT_TIER_TOUCHES, 1);
}

static void refresh(struct tier *tier, uint32_t slot)
{
    struct squid_state *squid = tier->squid;
    struct member *member = table_at(&tier->members, slot);
    member->earned = false;
    /* A priced plan pays for the ask itself, if it finds the offer worth one. */
    if (fresh_holding(tier, member) && settings_use(squid->settings, INGREDIENT_REFRESHES) &&
        (squid_state_is_priced(squid) || budget_take_ask(&squid->budget)))
        plan_offer(tier->plan, &(struct offer){.object = member->object,
                                               .profile = member->profile,
                                               .odds = 0.5F,
                                               .source = SOURCE_REFRESH});
}

void tier_tick(struct tier *tier)
{
    classifier_tick(&tier->classifier, tier->squid->holdings.residency.inflow);
    while (heap_least_key(&tier->touches) <= tier->squid->holdings.residency.inflow)
        touch(tier, heap_pop(&tier->touches));
    while (heap_least_key(&tier->refreshes) <= tier->squid->model->now_ms)
        refresh(tier, heap_pop(&tier->refreshes));
}

int64_t tier_due_ms(const struct tier *tier)
{
    return heap_least_key(&tier->refreshes);
}

void keeper_audit(struct tier *tier)
{
    if (tier->squid->settings->tier_layout != LAYOUT_TWO)
        return;
    tier->audit_hand = (tier->audit_hand + 1) % tier->members.end;
    const struct member *member = table_peek(&tier->members, tier->audit_hand);
    const struct holding *holding = member ? fresh_holding(tier, member) : NULL;
    if (holding && holding->state == HOLDING_LONG_TERM)
        ask(tier, ASK_AUDIT, member);
}
