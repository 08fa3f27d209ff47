/* Guesses the next members of numbered runs, such as a video's segments, far enough ahead to be
 * in time. */
#include "engine/source/guess.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "engine/source/numbering.h"
#include "engine/source/runs.h"

#include <stdlib.h>

enum {
    MOST_LOANS = 32,
    LIVE_SLOTS = 256,
    MEMORY_DIVISOR = 64, /* its share of model.memory */
    LOAN_FACTOR = 15,    /* times what the run has earned */
    MOST_AHEAD = 8,
    SAFETY_FACTOR = 2, /* on the fetch time */
    LOAN_MS = 30 * 1000,
    LIVE_MS = 3600 * 1000,
};

/* A run is well founded if its next member has these odds, its source's record included. */
#define WELL_FOUNDED_ODDS 0.6
#define LEAST_ODDS 0.05F

/* What one run may overdraw the budget by, while it goes on. */
struct loan {
    uint64_t run;
    double bytes;
    int64_t due_ms;
};

/* A numbering of which a guess was too early: its members are still being made. */
struct live_stream {
    uint64_t key;
    int64_t until_ms;
};

struct sequences {
    struct guesser *guesser; /* not owned */
    struct runs runs;
    struct loan loans[MOST_LOANS];
    struct live_stream live[LIVE_SLOTS];
};

/* A request's place in a run. */
struct member {
    const struct numbering *numbering;
    uint64_t key; /* of the numbering */
    struct run *run;
    uint32_t profile;
};

static void *create(struct guesser *guesser)
{
    struct sequences *sequences = alloc_zeroed(1, sizeof *sequences);
    sequences->guesser = guesser;
    runs_init(&sequences->runs, guesser->squid->settings->model_memory / MEMORY_DIVISOR);
    return sequences;
}

static void destroy(void *state)
{
    runs_free(&((struct sequences *)state)->runs);
    free(state);
}

static size_t memory(const void *state)
{
    const struct sequences *sequences = state;
    return sizeof *sequences + runs_memory(&sequences->runs);
}

/* Lets the budget go below zero by what the runs that are going on have ahead of their clients.
 * What a run leaves unused stays as a debt, and no other run begins to borrow until it is repaid.
 */
static bool borrow(struct sequences *sequences, const struct run *run, double bytes)
{
    struct squid_state *squid = sequences->guesser->squid;
    const struct settings *settings = squid->settings;
    struct budget *budget = &squid->budget;
    struct loan *own = NULL;
    struct loan *vacant = NULL;
    double lent = 0;
    for (struct loan *loan = sequences->loans; loan < sequences->loans + MOST_LOANS; loan++) {
        if (squid->model->now_ms >= loan->due_ms)
            vacant = loan;
        else if (loan->run == run->key)
            own = loan;
        else
            lent += loan->bytes;
    }
    if (!own && vacant && settings->budget_extra_traffic > 0 &&
        budget_available(budget, settings) + lent >= 0) {
        own = vacant;
        own->bytes = 0;
    }
    if (!own)
        return false;
    *own = (struct loan){run->key, fmax(own->bytes, bytes), squid->model->now_ms + LOAN_MS};
    budget->credit = fmin(lent + own->bytes, MOST_AHEAD * (double)settings->fetch_max_object_size);
    return true;
}

static void guess_ahead(struct sequences *sequences, const struct member *member)
{
    struct guesser *guesser = sequences->guesser;
    struct squid_state *squid = guesser->squid;
    const struct objects *objects = &squid->model->objects;
    struct run *run = member->run;
    const struct object *basis = objects_get(objects, run->basis);
    const struct live_stream *live = &sequences->live[member->key % LIVE_SLOTS];
    if (!guess_may_borrow(guesser, basis, SOURCE_SEQUENCE) ||
        (live->key == member->key && squid->model->now_ms < live->until_ms))
        return;

    if (basis->fetch_ms)
        run->fetch_ms = MAX_OF(basis->fetch_ms, (run->fetch_ms + basis->fetch_ms) / 2);
    uint32_t ahead = MIN_OF(1 + SAFETY_FACTOR * run->fetch_ms / (run->pause_ms + 1), MOST_AHEAD);
    double trust = trust_in(&squid->trust, SOURCE_SEQUENCE);
    bool founded = runs_odds(&sequences->runs, run->length) * trust >= WELL_FOUNDED_ODDS;
    /* The member that is being served has not been refunded yet. A small budget, which would take
     * long to repay a loss, lends only to long runs. */
    double members =
        fmin(ahead + 1.0, LOAN_FACTOR * squid->settings->budget_extra_traffic * run->length);
    struct offer offer = {
        .profile = member->profile,
        .odds = 1,
        .source = SOURCE_SEQUENCE,
        .run = (uint32_t)run->key | 1,
        .on_credit = founded && borrow(sequences, run, members * basis->size),
    };
    for (uint32_t i = 0; i < ahead; i++) {
        offer.odds *= runs_odds(&sequences->runs, MIN_OF(run->length, UINT16_MAX) + i);
        struct span url =
            numbering_spell(member->numbering, run->number + (i + 1) * run->step, &guesser->url);
        const struct object *known = objects_get(objects, objects_find(objects, url));
        if (offer.odds < LEAST_ODDS || (known && known->flags & (OBJECT_ABSENT | OBJECT_ERROR)))
            return;
        guess_offer(guesser, url, basis, offer);
    }
}

static bool has_reply(const struct objects *objects, uint32_t id)
{
    const struct object *object = objects_get(objects, id);
    return object && object->flags & (OBJECT_KNOWN | OBJECT_ERROR);
}

static void note_request(void *state, struct guesser *guesser, const struct sighting *sighting,
                         const struct request_event *request)
{
    struct sequences *sequences = state;
    const struct visit *visit = sighting->visit;
    uint32_t object = sighting->object;
    if (request->ranged)
        return;
    const struct model *model = guesser->squid->model;
    struct numbering numberings[MOST_NUMBERINGS];
    size_t count = numbering_find(request->url, numberings);
    for (const struct numbering *numbering = numberings; count--; numbering++) {
        uint64_t key = numbering_key(numbering, model->seed);
        struct run *run = runs_note(&sequences->runs, hash_mix(key ^ visit->key), numbering->number,
                                    model->now_ms);
        if (!run)
            continue;
        if (has_reply(&model->objects, object))
            run->basis = object;
        else if (!run->basis)
            run->basis =
                objects_find(&model->objects,
                             numbering_spell(numbering, run->number - run->step, &guesser->url));
        run->awaits_basis = !has_reply(&model->objects, run->basis);
        guess_ahead(sequences, &(struct member){numbering, key, run, visit->profile});
    }
}

static void note_reply(void *state, struct guesser *guesser, const struct visit *visit,
                       const struct noted_reply *noted)
{
    const struct reply_event *reply = noted->event;
    struct sequences *sequences = state;
    uint32_t object = noted->object;
    if (reply->request.ranged)
        return;
    const struct model *model = guesser->squid->model;
    struct object *served = objects_get(&model->objects, object);
    bool too_early = served->flags & OBJECT_ABSENT && reply->facts.status == 200;
    if (too_early)
        object_set_flag(served, OBJECT_ABSENT, false);
    if (!sequences->runs.table.count || !has_reply(&model->objects, object))
        return;

    struct numbering numberings[MOST_NUMBERINGS];
    size_t count = numbering_find(reply->request.url, numberings);
    for (const struct numbering *numbering = numberings; count--; numbering++) {
        uint64_t key = numbering_key(numbering, model->seed);
        struct run *run = table_get(&sequences->runs.table, hash_mix(key ^ visit->key));
        if (!run)
            continue;
        /* A cache further upstream may keep the 404, and then serve it to the player. */
        if (too_early)
            sequences->live[key % LIVE_SLOTS] = (struct live_stream){key, model->now_ms + LIVE_MS};
        if (numbering->number == run->number)
            run->active_ms = model->now_ms;
        run->basis = object;
        if (run->awaits_basis)
            guess_ahead(sequences, &(struct member){numbering, key, run, visit->profile});
        run->awaits_basis = false;
    }
}

const struct source_code source_sequence = {
    .ingredient = INGREDIENT_SEQUENCES,
    .create = create,
    .destroy = destroy,
    .memory = memory,
    .note_request = note_request,
    .note_reply = note_reply,
};
