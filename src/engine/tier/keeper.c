/* The part of the tier that keeps its members in Squid: touches, refreshes and audits. */
#include "engine/tier/tier.h"

#include "base/alloc.h"
#include "engine/plan/guard.h"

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
    const struct holdings *holdings = &tier->plan->holdings;
    return holdings->residency.inflow - holding_age(holdings, holding) +
           residency_age_at(&holdings->residency, TOUCH_ODDS, member->size, holding->uses);
}

void keeper_schedule(struct tier *tier, struct member *member)
{
    const struct model *model = tier->plan->model;
    const struct object *object = objects_get(&model->objects, member->object);
    const struct holding *holding = holdings_of(&tier->plan->holdings, member->object);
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
    const struct model *model = tier->plan->model;
    if (!objects_has(&model->objects, member->object))
        return NULL;
    const struct holding *holding = holdings_of(&tier->plan->holdings, member->object);
    return holding_is_fresh(holding, member->variant, model_now_s(model)) ? holding : NULL;
}

static bool may_ask(struct tier *tier, enum ask_kind kind, const struct member *member)
{
    struct plan *plan = tier->plan;
    if (plan->paused || plan->settings->fetch_dry_run || !chores_have_room(&plan->chores))
        return false;
    if (kind != ASK_TOUCH || !plan_is_thrifty(plan))
        return budget_take_ask(&plan->ledger.budget);
    struct offer offer = {.object = member->object, .source = SOURCE_REFRESH};
    return plan_buy(plan, kind, &offer, member->variant) == VERDICT_PASS;
}

static void touch(struct tier *tier, uint32_t slot)
{
    struct plan *plan = tier->plan;
    const struct member *member = table_at(&tier->members, slot);
    const struct holding *holding = fresh_holding(tier, member);
    if (!holding)
        return;
    /* The estimate may have grown since the touch was scheduled. */
    int64_t due = touch_due(tier, member, holding);
    if (due > plan->holdings.residency.inflow)
        heap_set(&tier->touches, slot, due);
    else if (may_ask(tier, ASK_TOUCH, member) &&
             chores_add(&plan->chores, ASK_TOUCH, member->object, member->profile))
        counter_add(plan->counters, COUNT_TIER_TOUCHES, 1);
}

static void refresh(struct tier *tier, uint32_t slot)
{
    struct plan *plan = tier->plan;
    struct member *member = table_at(&tier->members, slot);
    member->earned = false;
    /* A thrifty plan pays for the ask itself, if it finds the offer worth one. */
    if (fresh_holding(tier, member) && settings_use(plan->settings, INGREDIENT_REFRESHES) &&
        (plan_is_thrifty(plan) || budget_take_ask(&plan->ledger.budget)))
        plan_offer(plan, &(struct offer){.object = member->object,
                                         .profile = member->profile,
                                         .odds = 0.5F,
                                         .source = SOURCE_REFRESH});
}

void tier_tick(struct tier *tier)
{
    classifier_tick(&tier->classifier, tier->plan->holdings.residency.inflow);
    while (heap_least_key(&tier->touches) <= tier->plan->holdings.residency.inflow)
        touch(tier, heap_pop(&tier->touches));
    while (heap_least_key(&tier->refreshes) <= tier->plan->model->now_ms)
        refresh(tier, heap_pop(&tier->refreshes));
}

int64_t tier_due_ms(const struct tier *tier)
{
    return heap_least_key(&tier->refreshes);
}

void keeper_audit(struct tier *tier)
{
    if (tier->plan->settings->tier_layout != LAYOUT_TWO)
        return;
    tier->audit_hand = (tier->audit_hand + 1) % tier->members.end;
    const struct member *member = table_peek(&tier->members, tier->audit_hand);
    const struct holding *holding = member ? fresh_holding(tier, member) : NULL;
    if (holding && holding->state == HOLDING_LONG_TERM && may_ask(tier, ASK_AUDIT, member))
        chores_add(&tier->plan->chores, ASK_AUDIT, member->object, member->profile);
}
