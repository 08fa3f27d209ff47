#include "engine/tier/tier.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "engine/model/guard.h"

enum {
    MEMBERS_DIVISOR = 16, /* their share of model.memory */
    MEMBER_BYTES = 112,   /* with the heaps */
    LARGEST_DIVISOR = 32, /* one object may not push out more than this share of the tier */
    HORIZON_TURNS = 2,    /* of the tier's capacity, for an object of the mean size */
    MOST_HORIZON_TURNS = 32,
    ORDINARY_BYTES = 1 << 20,
    AUDIT_EVERY_REPLIES = 64,
};

void tier_init(struct tier *tier, struct model *model, const struct settings *settings,
               struct counters *counters, struct squid_cache *cache, struct requests *requests)
{
    *tier = (struct tier){.model = model,
                          .settings = settings,
                          .counters = counters,
                          .holdings = &cache->holdings,
                          .requests = requests};
    classifier_init(&tier->classifier, tier->model);
    pins_init(&tier->pins, model, settings, counters, cache, requests);
    table_init(&tier->members, sizeof(struct member));
}

void tier_free(struct tier *tier)
{
    classifier_free(&tier->classifier);
    pins_free(&tier->pins);
    table_free(&tier->members);
    heap_free(&tier->touches);
    heap_free(&tier->refreshes);
}

size_t tier_memory(const struct tier *tier)
{
    return classifier_memory(&tier->classifier) + table_memory(&tier->members) +
           heap_memory(&tier->touches) + heap_memory(&tier->refreshes) + pins_memory(&tier->pins);
}

static uint64_t capacity(const struct tier *tier)
{
    const struct settings *settings = tier->settings;
    double total = settings->tier_cache_size
                       ? (double)settings->tier_cache_size
                       : (double)residency_cache_bytes(&tier->holdings->residency);
    return settings->tier_layout == LAYOUT_OFF ? 0 : (uint64_t)(total * settings->tier_long_share);
}

void tier_report(const struct tier *tier)
{
    counter_set(tier->counters, COUNT_TIER_OBJECTS, tier->members.count);
    counter_set(tier->counters, COUNT_TIER_BYTES, tier->bytes);
    counter_set(tier->counters, COUNT_TIER_PINNED, tier->pins.table.count);
    counter_set(tier->counters, COUNT_TIER_PINNED_BYTES, tier->pins.bytes);
    counter_set(tier->counters, COUNT_TIER_CAPACITY, capacity(tier));
}

static struct member *member_of(const struct tier *tier, uint32_t object)
{
    return object && tier->members.count ? table_get(&tier->members, hash_mix(object)) : NULL;
}

static void order(struct tier *tier, enum request_kind kind, const struct member *member)
{
    if (tier->settings->tier_layout == LAYOUT_TWO)
        keeper_offer(tier, kind, member);
}

static void drop(struct tier *tier, struct member *member)
{
    if (objects_has(&tier->model->objects, member->object)) {
        struct holding *holding =
            holdings_of_variant(tier->holdings, member->object, member->variant);
        if (holding->state == HOLDING_LONG_TERM)
            holding->state = HOLDING_UNKNOWN;
    }
    uint32_t slot = table_find(&tier->members, member->key);
    tier->bytes -= member->size;
    heap_remove(&tier->touches, slot);
    heap_remove(&tier->refreshes, slot);
    list_remove(&tier->order, &member->listed);
    table_remove(&tier->members, slot);
}

bool tier_has(const struct tier *tier, uint32_t object)
{
    return member_of(tier, object) != NULL;
}

void tier_drop_forgotten(struct tier *tier)
{
    for (uint32_t slot = 1; slot < tier->members.end; slot++) {
        struct member *member = table_peek(&tier->members, slot);
        if (member && !objects_has(&tier->model->objects, member->object))
            drop(tier, member);
    }
}

static void evict(struct tier *tier, struct member *member)
{
    counter_add(tier->counters, COUNT_TIER_EVICTED, 1);
    order(tier, KIND_RELEASE, member);
    drop(tier, member);
}

static void place(struct tier *tier, struct member *member, bool at_top)
{
    list_insert(&tier->order, &member->listed, at_top ? NULL : tier->order.first);
}

static bool is_crowded(const struct tier *tier)
{
    size_t most = tier->settings->model_memory / MEMBERS_DIVISOR / MEMBER_BYTES;
    return tier->members.count >= MIN_OF(most, TABLE_MOST_RECORDS);
}

static bool may_keep(const struct tier *tier, const struct object *object)
{
    return !guard_bans(tier->model, object);
}

/* An object must come back soon enough to pay for its room: the larger it is, the sooner. Counted
 * in the cache's inflow, that holds for a proxy of any size and pace. */
static int64_t horizon_of(const struct tier *tier, const struct object *object)
{
    const struct residency *residency = &tier->holdings->residency;
    double turns =
        fmin(HORIZON_TURNS * residency->mean_size / MAX_OF(object->size, 1), MOST_HORIZON_TURNS);
    return residency->inflow + (int64_t)fmin(turns * (double)capacity(tier), 0x1p60);
}

static struct member *promote(struct tier *tier, uint32_t id, const struct object *object,
                              bool at_top)
{
    const struct settings *settings = tier->settings;
    uint64_t room = capacity(tier);
    /* An estimate starts far too low, and must not bar ordinary objects meanwhile. */
    uint64_t largest = tier->settings->tier_cache_size
                           ? room / LARGEST_DIVISOR
                           : MAX_OF(room / LARGEST_DIVISOR, MIN_OF(room, ORDINARY_BYTES));
    struct url url;
    struct url_text room_for_url;
    const char *text = objects_url(&tier->model->objects, object, &room_for_url);
    if (object->size > largest || guard_url_bans(tier->model, text, &url))
        return NULL;
    /* Squid pins a bumped connection to its origin, so users would never reach the copy. */
    if (settings->tier_layout == LAYOUT_TWO && span_starts(span_of(text), SPAN("https:")))
        return NULL;
    if (settings->tier_layout == LAYOUT_ONE)
        room -= MIN_OF(tier->pins.bytes, room);
    if (object->size > room)
        return NULL;
    while (tier->bytes + object->size > room || is_crowded(tier)) {
        /* At the bottom of a full list, it would itself be the one to go. */
        if (!at_top)
            return NULL;
        evict(tier, LIST_ITEM(tier->order.first, struct member, listed));
    }

    struct member *member = table_obtain(&tier->members, hash_mix(id));
    member->object = id;
    member->size = object->size;
    tier->bytes += object->size;
    counter_add(tier->counters, COUNT_TIER_PROMOTED, 1);
    return member;
}

void tier_restore(struct tier *tier, const struct member *saved, uint32_t fresh_s, bool copied)
{
    if (tier->settings->tier_layout == LAYOUT_OFF || member_of(tier, saved->object) ||
        is_crowded(tier))
        return;
    struct member *member = table_obtain(&tier->members, hash_mix(saved->object));
    *member = *saved;
    member->key = hash_mix(saved->object);
    tier->bytes += member->size;
    place(tier, member, true);

    struct holding *holding = holdings_of_variant(tier->holdings, member->object, member->variant);
    holding->state =
        copied && tier->settings->tier_layout == LAYOUT_TWO ? HOLDING_LONG_TERM : HOLDING_STORED;
    holding->variant = member->variant;
    holding->until_s = (uint32_t)MIN_OF((uint64_t)model_now_s(tier->model) + fresh_s, UINT32_MAX);
    holding->uses = 1;
    keeper_schedule(tier, member);
}

void tier_note_reply(struct tier *tier, const struct noted_reply *noted)
{
    const struct reply_event *reply = noted->event;
    uint32_t id = noted->object;
    const struct settings *settings = tier->settings;
    const struct object *object = objects_get(&tier->model->objects, id);
    pins_note_reply(&tier->pins, reply);
    if (settings->tier_layout == LAYOUT_OFF || !object)
        return;
    if (++tier->replies % AUDIT_EVERY_REPLIES == 0)
        keeper_audit(tier);
    struct member *member = member_of(tier, id);
    bool expected = member && noted->expected;
    counter_add(tier->counters, COUNT_TIER_HITS, expected && reply->result == RESULT_HIT);
    counter_add(tier->counters, COUNT_TIER_LOST, expected && reply->result == RESULT_MISS);
    if (member && (!may_keep(tier, object) || object->size / 2 > member->size)) {
        evict(tier, member);
        member = NULL;
    }

    /* Counts fade, so they are rounded. */
    if (!member &&
        (model_popularity(tier->model, object) < (float)settings->tier_threshold + 0.5F ||
         !may_keep(tier, object)))
        return;
    bool at_top = classifier_judge(&tier->classifier, id, horizon_of(tier, object));
    const struct holding *holding = holdings_of_variant(tier->holdings, id, noted->variant);
    uint16_t variant = noted->variant;
    bool needs_copy = holding->state != HOLDING_LONG_TERM;
    if (member)
        list_remove(&tier->order, &member->listed);
    else if (!holding_is_fresh(holding, variant, model_now_s(tier->model)) ||
             !(member = promote(tier, id, object, at_top)))
        return;
    place(tier, member, at_top);
    member->profile = object->profile;
    member->variant = variant;
    member->earned = true;
    if (needs_copy)
        order(tier, KIND_PROMOTE, member);
    keeper_schedule(tier, member);
    tier_tick(tier);
}

void tier_note_answer(struct tier *tier, const struct noted_answer *noted)
{
    const struct answer *answer = noted->answer;
    bool long_term = ask_traits(noted->kind).long_term;
    if (long_term && answer->kind == ANSWER_UNREACHABLE)
        counter_add(tier->counters, COUNT_TIER_UNREACHABLE, 1);
    struct member *member = member_of(tier, noted->offer.object);
    if (!member || noted->kind == ASK_RELEASE)
        return;
    if (!objects_has(&tier->model->objects, member->object)) {
        drop(tier, member);
        return;
    }

    struct holding *holding = holdings_of_variant(tier->holdings, member->object, member->variant);
    bool renewed = answer->kind == ANSWER_FETCHED || answer->kind == ANSWER_REVALIDATED;
    if (answer->kind == ANSWER_ABSENT || (long_term && answer->kind != ANSWER_HELD)) {
        counter_add(tier->counters, COUNT_TIER_LOST, answer->kind == ANSWER_ABSENT);
        drop(tier, member);
        return;
    }
    if (noted->kind == ASK_PROMOTE && holding->state == HOLDING_STORED)
        holding->state = HOLDING_LONG_TERM;
    if (!long_term && renewed && holding->state != HOLDING_FAILED) {
        counter_add(tier->counters, COUNT_TIER_REFRESHES, noted->kind == ASK_REFRESH);
        order(tier, KIND_PROMOTE, member);
    }
    keeper_schedule(tier, member);
}
