#include "engine/request/answers.h"

#include "base/alloc.h"

enum {
    FAILURE_MEMORY_S = 600,      /* before a URL is tried again: most outages are shorter */
    LOST_AT_ONCE_MS = 60 * 1000, /* a copy that is gone this soon was hardly stored */
};

void answers_learn_origin(struct requests *all, const struct request *request,
                          const struct answer *answer)
{
    if (answer->kind == ANSWER_FETCHED && answer->facts.status == 200)
        uplink_note_transfer(all->uplink, &(struct crossing){.host = request->host,
                                                             .bytes = answer->bytes,
                                                             .began_ms = request->since_ms,
                                                             .ended_ms = all->model->now_ms,
                                                             .own = true});
    if (answer->setback == SETBACK_UNEXPECTED ||
        (answer->kind == ANSWER_FETCHED && answer->facts.status == 200))
        suspects_note_reply(&all->suspects, request->host, request->offer.source,
                            answer->setback == SETBACK_UNEXPECTED, model_now_s(all->model));
    bool broke_off = answer->kind == ANSWER_BROKEN && answer->facts.status < 400;
    struct reply_facts facts = {.status = answer->setback == SETBACK_HIDDEN_ERROR ? 503 : 0};
    if (answer->kind != ANSWER_HELD && answer->kind != ANSWER_UNREACHABLE &&
        !setback_spares_host(answer->setback))
        hosts_note_answer(&all->hosts, request->host, broke_off ? &facts : &answer->facts,
                          all->model->now_ms);
}

/* A guess or a manual prefetch is sent before it is known what the reply varies on. False if that
 * is a header that was left out. */
static bool learn_variant(const struct model *model, struct request *request,
                          uint32_t object_profile, uint8_t vary)
{
    struct span headers[VARY_HEADER_COUNT];
    if (vary & ~request->vary ||
        !profiles_select(&model->profiles, vary, request->offer.profile, object_profile, headers))
        return false;
    request->variant = profiles_variant(vary, headers);
    return true;
}

/* Returns the headers by which users will look for the copy. */
static uint8_t learn_object(const struct model *model, struct request *request,
                            struct object *object, const struct answer *answer)
{
    const struct reply_facts *facts = &answer->facts;
    if (facts->status != 200 || answer->setback == SETBACK_UNEXPECTED)
        return object->vary;
    if (request->offer.source == SOURCE_MANUAL &&
        learn_variant(model, request, request->offer.profile, facts->vary))
        object->vary = facts->vary;
    uint8_t vary = object->vary;
    if (answer->kind == ANSWER_HELD)
        return vary;
    if (source_has(request->offer.source, TRAIT_GUESSES)) {
        object->fetch_ms = (uint16_t)MIN_OF(request->fetch_ms, UINT16_MAX);
        if (learn_variant(model, request, object->profile, facts->vary))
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

struct lesson answers_learn_copy(struct requests *all, struct request *request,
                                 const struct answer *answer)
{
    const struct offer *offer = &request->offer;
    const struct reply_facts *facts = &answer->facts;
    struct object *object = objects_get(&all->model->objects, offer->object);
    if (answer->setback == SETBACK_NOT_KEPT)
        declines_note_lost(&all->cache->declines,
                           request_decline_subject(request, request->charge.bytes),
                           model_now_s(all->model));
    if (!object || answer->kind == ANSWER_UNREACHABLE)
        return (struct lesson){0};
    uint32_t now_s = model_now_s(all->model);
    bool was_known = object->flags & OBJECT_KNOWN;
    bool patient = source_has(offer->source, TRAIT_PATIENT);
    /* A copy under another Vary is not the one that users will be looking for. */
    bool stored = learn_object(all->model, request, object, answer) == facts->vary &&
                  facts->status == 200 && (facts->storable || (patient && facts->shareable)) &&
                  answer->kind != ANSWER_BROKEN && answer->setback != SETBACK_NOT_KEPT;
    struct holding *holding =
        holdings_of_variant(&all->cache->holdings, offer->object, request->variant);
    if (answer->kind != ANSWER_HELD && !stored) {
        bool ends_run = offer->run && says_absent(facts);
        if (ends_run)
            object_set_flag(object, OBJECT_ABSENT, true);
        if (answer->setback == SETBACK_GIVEN_UP)
            return (struct lesson){0};
        if ((is_refusal(facts) || answer->setback == SETBACK_UNEXPECTED) && was_known &&
            !source_has(offer->source, TRAIT_UNBUDGETED))
            declines_note_refused(&all->cache->declines, offer->object, now_s);
        holding->state = HOLDING_FAILED;
        holding->until_s = now_s + FAILURE_MEMORY_S;
        return (struct lesson){.ends_run = ends_run};
    }
    if (answer->kind != ANSWER_HELD) {
        struct renewal renewal = {
            .useful_s = request->useful_s,
            .variant = request->variant,
            .replaces = request->renews || source_has(offer->source, TRAIT_RENEWS),
            /* A user who came too soon has had Squid fetch it at the same moment. */
            .accountable = (!request->late || request->serves_ranges) && !patient &&
                           !source_has(offer->source, TRAIT_UNBUDGETED),
            .revalidated = answer->kind == ANSWER_REVALIDATED,
            .serves_ranges = request->serves_ranges,
        };
        extra_traffic_note_prefetch(holding, renewal, now_s);
        /* It says nothing of eviction. */
        if (renewal.replaces)
            holding->state = HOLDING_UNKNOWN;
    }
    unsigned lost_uses =
        holdings_note(&all->cache->holdings, holding,
                      &(struct glimpse){.now_s = now_s,
                                        .size = object->size,
                                        .variant = request->variant,
                                        .was_held = answer->kind != ANSWER_FETCHED || request->late,
                                        .facts = facts});
    return (struct lesson){.stored = true,
                           .until_s = holding->until_s,
                           .lost_uses = source_has(offer->source, TRAIT_RENEWS) ? 0 : lost_uses};
}

void answers_learn_touch(struct requests *all, const struct request *touch,
                         const struct answer *answer)
{
    const struct object *object = objects_get(&all->model->objects, touch->offer.object);
    bool held = answer->kind == ANSWER_HELD;
    if (object && (held || answer->kind == ANSWER_ABSENT))
        holdings_note(
            &all->cache->holdings,
            holdings_of_variant(&all->cache->holdings, touch->offer.object, touch->variant),
            &(struct glimpse){.now_s = model_now_s(all->model),
                              .size = object->size,
                              .variant = touch->variant,
                              .was_held = held,
                              .facts = held ? &answer->facts : NULL});
}

/* It says nothing of eviction. */
void answers_learn_removal(struct requests *all, const struct request *removal)
{
    if (objects_has(&all->model->objects, removal->offer.object))
        holdings_of_variant(&all->cache->holdings, removal->offer.object, removal->variant)->state =
            HOLDING_UNKNOWN;
}

void answers_learn_use(struct requests *all, const struct request *request, uint32_t id,
                       const struct reply_event *reply)
{
    struct squid_cache *cache = all->cache;
    struct decline_subject subject = request_decline_subject(request, request->charge.bytes);
    if (reply->result == RESULT_HIT && request->replaces_variant)
        declines_note_kept(&cache->declines, subject);
    if (reply->result != RESULT_MISS || reply->request.reload || request->late ||
        request->charge.imagined || cache->many_caches ||
        reply->request.time_ms - request->since_ms - request->fetch_ms >= LOST_AT_ONCE_MS)
        return;
    const struct holding *holding = holdings_of(&cache->holdings, id);
    if (!holding_in_doubt(&cache->holdings, holding) &&
        holding_is_fresh(holding, request->variant, model_now_s(all->model)))
        declines_note_lost(&cache->declines, subject, model_now_s(all->model));
}
