#include "engine/plan/answers.h"

#include "base/alloc.h"

enum {
    FAILURE_MEMORY_S = 600 /* before a URL that failed is tried again */
};

/* A guess or a manual prefetch is sent before it is known what the reply varies on. False if that
 * is a header that was left out. */
static bool learn_variant(const struct model *model, struct prefetch *prefetch,
                          uint32_t object_profile, uint8_t vary)
{
    struct span headers[VARY_HEADER_COUNT];
    if (vary & ~prefetch->vary ||
        !profiles_select(&model->profiles, vary, prefetch->offer.profile, object_profile, headers))
        return false;
    prefetch->variant = profiles_variant(vary, headers);
    return true;
}

/* Returns the headers by which users will look for the copy. */
static uint8_t learn_object(const struct model *model, struct prefetch *prefetch,
                            struct object *object, const struct answer *answer)
{
    const struct reply_facts *facts = &answer->facts;
    if (facts->status != 200)
        return object->vary;
    if (prefetch->offer.source == SOURCE_MANUAL &&
        learn_variant(model, prefetch, prefetch->offer.profile, facts->vary))
        object->vary = facts->vary;
    uint8_t vary = object->vary;
    if (answer->kind == ANSWER_HELD)
        return vary;
    if (source_has(prefetch->offer.source, TRAIT_GUESSES)) {
        object->fetch_ms = (uint16_t)MIN_OF(prefetch->fetch_ms, UINT16_MAX);
        if (learn_variant(model, prefetch, object->profile, facts->vary))
            vary = facts->vary;
    }
    object_learn_reply(object, facts, facts->size ? facts->size : answer->bytes);
    return vary;
}

/* Some stores say 403 of what they lack. */
static bool says_absent(const struct reply_facts *facts)
{
    return facts->status == 403 || facts->status == 404 || facts->status == 410;
}

/* Of an object that users are served. A 200 that may not be kept is mostly a challenge, and costs
 * Squid the copy that it had. */
static bool is_refusal(const struct reply_facts *facts)
{
    return (facts->status >= 300 && facts->status < 500) ||
           (facts->status == 200 && !facts->shareable);
}

struct lesson answers_learn(struct squid_state *squid, struct prefetch *prefetch,
                            const struct answer *answer)
{
    const struct offer *offer = &prefetch->offer;
    const struct reply_facts *facts = &answer->facts;
    struct object *object = objects_get(&squid->model->objects, offer->object);
    if (!object || answer->kind == ANSWER_UNREACHABLE)
        return (struct lesson){0};
    uint32_t now_s = model_now_s(squid->model);
    bool was_known = object->flags & OBJECT_KNOWN;
    bool patient = source_has(offer->source, TRAIT_PATIENT);
    /* A copy under another Vary is not the one that users will be looking for. */
    bool stored = learn_object(squid->model, prefetch, object, answer) == facts->vary &&
                  facts->status == 200 && (facts->storable || (patient && facts->shareable)) &&
                  answer->kind != ANSWER_BROKEN && answer->setback != SETBACK_NOT_KEPT;
    struct holding *holding =
        holdings_of_variant(&squid->holdings, offer->object, prefetch->variant);
    if (answer->kind != ANSWER_HELD && !stored) {
        bool ends_run = offer->run && says_absent(facts);
        if (ends_run)
            object_set_flag(object, OBJECT_ABSENT, true);
        if (answer->setback == SETBACK_GIVEN_UP)
            return (struct lesson){0};
        if (is_refusal(facts) && was_known && !source_has(offer->source, TRAIT_UNBUDGETED))
            declines_note_refused(&squid->declines, offer->object, now_s);
        holding->state = HOLDING_FAILED;
        holding->until_s = now_s + FAILURE_MEMORY_S;
        return (struct lesson){.ends_run = ends_run};
    }
    if (answer->kind != ANSWER_HELD) {
        struct renewal renewal = {
            .useful_s = prefetch->useful_s,
            .variant = prefetch->variant,
            .replaces = source_has(offer->source, TRAIT_RENEWS),
            /* A user who came too soon has had Squid fetch it at the same moment. */
            .accountable = (!prefetch->late || prefetch->serves_ranges) && !patient &&
                           !source_has(offer->source, TRAIT_UNBUDGETED),
            .revalidated = answer->kind == ANSWER_REVALIDATED,
            .serves_ranges = prefetch->serves_ranges,
        };
        extra_traffic_note_prefetch(holding, renewal, now_s);
        /* It says nothing of eviction. */
        if (renewal.replaces)
            holding->state = HOLDING_UNKNOWN;
    }
    unsigned lost_uses = holdings_note(
        &squid->holdings, holding,
        &(struct glimpse){.now_s = now_s,
                          .size = object->size,
                          .variant = prefetch->variant,
                          .was_held = answer->kind != ANSWER_FETCHED || prefetch->late,
                          .facts = facts});
    return (struct lesson){.stored = true,
                           .until_s = holding->until_s,
                           .lost_uses = source_has(offer->source, TRAIT_RENEWS) ? 0 : lost_uses};
}

void answers_learn_touch(struct squid_state *squid, const struct local_ask *touch,
                         const struct answer *answer)
{
    const struct object *object = objects_get(&squid->model->objects, touch->object);
    bool held = answer->kind == ANSWER_HELD;
    if (object && (held || answer->kind == ANSWER_ABSENT))
        holdings_note(&squid->holdings,
                      holdings_of_variant(&squid->holdings, touch->object, touch->variant),
                      &(struct glimpse){.now_s = model_now_s(squid->model),
                                        .size = object->size,
                                        .variant = touch->variant,
                                        .was_held = held,
                                        .facts = held ? &answer->facts : NULL});
}
