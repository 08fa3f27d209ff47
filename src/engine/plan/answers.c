/* The part of the plan that learns from what Squid answers. */
#include "engine/plan/plan.h"

#include "base/alloc.h"
#include "engine/plan/traffic.h"

enum {
    FAILURE_MEMORY_S = 600, /* before a URL that failed is tried again */
    UNREACHABLE_MS = 1000,  /* before Squid is tried again */
};

/* What is queued of a run lies beyond the member that proved absent. */
static void end_run(struct plan *plan, uint32_t run)
{
    for (struct candidate *next = queue_next(&plan->queue, NULL); next;) {
        struct candidate *candidate = next;
        next = queue_next(&plan->queue, candidate);
        if (candidate->offer.run == run)
            plan_skip(plan, candidate, COUNT_SKIP_FAILED);
    }
}

/* Learns from the answer to a guess. True if its reply varies on no header that was left out. */
static bool learn_guess(struct plan *plan, struct entry *entry, struct object *object,
                        const struct reply_facts *facts)
{
    const struct model *model = plan->model;
    /* Some stores say 403 of what they lack. */
    if (entry->run && (facts->status == 403 || facts->status == 404 || facts->status == 410)) {
        object_set_flag(object, OBJECT_ABSENT, true);
        end_run(plan, entry->run);
    }
    if (facts->status != 200)
        return false;
    object->fetch_ms = (uint16_t)MIN_OF(model->now_ms - entry->asked_ms, UINT16_MAX);
    struct span headers[VARY_HEADER_COUNT];
    if (facts->vary & ~object->vary ||
        !profiles_select(&model->profiles, facts->vary, entry->profile, object->profile, headers))
        return false;
    entry->variant = profiles_variant(facts->vary, headers);
    return true;
}

/* Learns what an answer says of the object, and returns its holding if Squid now has it. */
static const struct holding *learn_answer(struct plan *plan, struct entry *entry,
                                          const struct answer *answer)
{
    struct object *object = objects_get(&plan->model->objects, entry->object);
    if (!object)
        return NULL;
    const struct reply_facts *facts = &answer->facts;
    struct holding *holding = holdings_of(&plan->holdings, entry->object);
    uint8_t vary = object->vary;
    if (source_guesses(entry->source) && answer->kind != ANSWER_HELD &&
        learn_guess(plan, entry, object, facts))
        vary = facts->vary;
    if (facts->status == 200 && answer->kind != ANSWER_HELD)
        object_learn_reply(object, facts, facts->size ? facts->size : answer->bytes);
    /* A copy under another Vary is not the one that users will be looking for. */
    bool stored = facts->status == 200 && facts->storable && facts->vary == vary;
    if (answer->kind != ANSWER_HELD && (answer->kind == ANSWER_BROKEN || !stored)) {
        holding->state = HOLDING_FAILED;
        holding->until_s = model_now_s(plan->model) + FAILURE_MEMORY_S;
        return NULL;
    }
    if (answer->kind != ANSWER_HELD)
        traffic_note_prefetch(holding, entry, answer->kind == ANSWER_REVALIDATED,
                              model_now_s(plan->model));
    /* A refresh replaces a copy whether or not it was there, and so says nothing of eviction. */
    if (entry->source == SOURCE_REFRESH && answer->kind != ANSWER_HELD)
        holding->state = HOLDING_UNKNOWN;
    holdings_note(&plan->holdings, holding,
                  &(struct glimpse){model_now_s(plan->model), object->size, entry->variant,
                                    answer->kind != ANSWER_FETCHED || entry->late, facts});
    return holding;
}

static void answer_prefetch(struct plan *plan, uint32_t ticket, const struct answer *answer)
{
    int64_t now_ms = plan->model->now_ms;
    struct entry *entry = table_at(&plan->ledger.flights, ticket);
    bool broke_off = answer->kind == ANSWER_BROKEN && answer->facts.status < 400;
    if (answer->kind != ANSWER_HELD && answer->kind != ANSWER_UNREACHABLE)
        hosts_note_reply(&plan->hosts, entry->host,
                         broke_off ? &(struct reply_facts){0} : &answer->facts, now_ms);
    hosts_end(&plan->hosts, entry->host, now_ms);

    const struct holding *holding =
        answer->kind == ANSWER_UNREACHABLE ? NULL : learn_answer(plan, entry, answer);
    uint64_t bytes = answer->kind == ANSWER_REVALIDATED ? ROUND_TRIP_BYTES : answer->bytes;
    if (answer->kind == ANSWER_HELD)
        ledger_close(&plan->ledger, ticket, COUNT_HELD, 0);
    else if (holding)
        ledger_land(&plan->ledger, ticket, bytes, holding->until_s);
    else
        ledger_close(&plan->ledger, ticket, COUNT_FAILED, bytes);
}

static void answer_touch(struct plan *plan, const struct chore *chore, const struct answer *answer)
{
    const struct object *object = objects_get(&plan->model->objects, chore->object);
    bool held = answer->kind == ANSWER_HELD;
    if (object && (held || answer->kind == ANSWER_ABSENT))
        holdings_note(&plan->holdings, holdings_of(&plan->holdings, chore->object),
                      &(struct glimpse){model_now_s(plan->model), object->size, chore->variant,
                                        held, held ? &answer->facts : NULL});
}

struct answered plan_answer(struct plan *plan, uint32_t ticket, const struct answer *answer)
{
    struct answered answered;
    if (ticket & CHORE_TICKET) {
        struct chore chore = chores_finish(&plan->chores, ticket);
        answered = (struct answered){chore.kind, chore.object};
        if (chore.kind == ASK_TOUCH)
            answer_touch(plan, &chore, answer);
    } else {
        const struct entry *entry = table_at(&plan->ledger.flights, ticket);
        answered = (struct answered){entry->source == SOURCE_REFRESH ? ASK_REFRESH : ASK_FETCH,
                                     entry->object};
        answer_prefetch(plan, ticket, answer);
    }
    /* The long-term Squid may be down while the front one works. */
    if (answer->kind == ANSWER_UNREACHABLE && answered.kind <= ASK_TOUCH)
        plan->unreachable_until_ms = plan->model->now_ms + UNREACHABLE_MS;
    return answered;
}
