/* Guesses the next members of numbered runs, such as a video's segments, far enough ahead to be
 * in time. It stands back where a playlist names them, and vouches for a guess only if the series
 * is finished. */
#include "engine/source/guess.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "engine/source/numbering.h"
#include "engine/source/runs.h"
#include "engine/source/video/reloads.h"
#include "wire/read/package/ecosystem.h"

#include <stdlib.h>

enum {
    LIVE_SLOTS = 256,
    MEMORY_DIVISOR = 64,         /* its share of model.memory */
    BYTES_PER_DATING = 16 << 10, /* of model.memory */
    LEAST_DATINGS = 256,
    MOST_AHEAD = 8,
    LISTED_MEMBERS = 3,     /* a live viewer may ask for a segment before we have read of it */
    LIVE_START_MEMBERS = 3, /* that a live player takes before it loads its playlist again */
    LIVE_MS = 3600 * 1000,
};

#define LEAST_ODDS 0.05F

/* A numbering of which a guess was too early: its members are still being made. */
struct live_stream {
    uint64_t key;
    int64_t until_ms;
};

/* A recent reply, which may turn out to have been the first of a run. */
struct dating {
    uint32_t object;
    struct dates dates;
};

struct sequences {
    struct source_context *context; /* not owned */
    struct runs runs;
    struct direct_table live;
    struct direct_table datings;
    struct reloads reloads;
};

/* A request's place in a run. */
struct member {
    const struct numbering *numbering;
    uint64_t key; /* of the numbering */
    struct run *run;
    const struct visit *visit;
};

static void *create(struct source_context *context)
{
    struct sequences *sequences = alloc_zeroed(1, sizeof *sequences);
    sequences->context = context;
    sequences->live = DIRECT_TABLE_OF(struct live_stream, key, LIVE_SLOTS);
    sequences->datings =
        DIRECT_TABLE_OF(struct dating, object,
                        MAX_OF(context->settings->model_memory / BYTES_PER_DATING, LEAST_DATINGS));
    reloads_init(&sequences->reloads);
    runs_init(&sequences->runs, context->settings->model_memory / MEMORY_DIVISOR);
    return sequences;
}

static void destroy(void *state)
{
    struct sequences *sequences = state;
    runs_free(&sequences->runs);
    direct_table_free(&sequences->live);
    direct_table_free(&sequences->datings);
    reloads_free(&sequences->reloads);
    free(sequences);
}

static size_t memory(const void *state)
{
    const struct sequences *sequences = state;
    return sizeof *sequences + runs_memory(&sequences->runs) +
           direct_table_memory(&sequences->live) + direct_table_memory(&sequences->datings) +
           reloads_memory(&sequences->reloads);
}

/* For the member so many after the latest. Some live origins give all segments one old date, so a
 * player must also show that it is not following a playlist as that grows. */
static enum completeness find_evidence(const struct sequences *sequences,
                                       const struct member *member, uint32_t ahead)
{
    const struct run *run = member->run;
    int64_t now_ms = sequences->context->model->now_ms;
    const struct live_stream *live = direct_table_get(&sequences->live, member->key);
    enum playlist_use use = reloads_use(&sequences->reloads, member->visit->key, now_ms);
    if ((live && now_ms < live->until_ms) || use == PLAYLIST_RELOADED ||
        (use == PLAYLIST_LOADED && run->length <= LIVE_START_MEMBERS))
        return EVIDENCE_NONE;
    return series_is_finished(&run->series, run->length + ahead) ? EVIDENCE_FINISHED
                                                                 : EVIDENCE_NONE;
}

/* False if a reply that is still to come could make a difference. */
static bool guess_ahead(struct sequences *sequences, const struct member *member)
{
    struct source_context *context = sequences->context;
    const struct objects *objects = &context->model->objects;
    struct run *run = member->run;
    const struct object *basis = objects_get(objects, run->basis);
    if (run->listed_for)
        return true;
    if (series_awaits_second(&run->series) || !guess_may_borrow(context, basis, SOURCE_SEQUENCE))
        return false;

    if (basis->fetch_ms)
        run->fetch_ms = MAX_OF(basis->fetch_ms, (run->fetch_ms + basis->fetch_ms) / 2);
    uint32_t ahead = MIN_OF(pace_ahead(run->fetch_ms, run->pause_ms), MOST_AHEAD);
    struct offer offer = {
        .profile = member->visit->profile,
        .odds = 1,
        .source = SOURCE_SEQUENCE,
        .run = (uint32_t)run->key | 1,
    };
    for (uint32_t i = 0; i < ahead; i++) {
        offer.odds *= runs_odds(&sequences->runs, MIN_OF(run->length, UINT16_MAX) + i);
        offer.wanted_in_ms += run->pause_ms;
        struct span url =
            numbering_spell(member->numbering, run->number + (i + 1) * run->step, &context->url);
        const struct object *known = objects_get(objects, objects_find(objects, url));
        if (offer.odds < LEAST_ODDS || (known && known->flags & (OBJECT_ABSENT | OBJECT_ERROR)))
            break;
        offer.evidence = find_evidence(sequences, member, i + 1);
        guess_offer(context, url, basis, offer);
        if (offer.evidence == EVIDENCE_NONE)
            return i > 0;
    }
    return true;
}

static bool has_reply(const struct objects *objects, uint32_t id)
{
    const struct object *object = objects_get(objects, id);
    return object && object->flags & (OBJECT_KNOWN | OBJECT_ERROR);
}

/* Of runs of one length, that of the larger number is less likely to be of tracks or versions. */
static bool is_likelier(const struct run *run, const struct run *other)
{
    return run->length != other->length ? run->length > other->length : run->number > other->number;
}

/* A request continues one run at most. A player that takes segment 7 of track 0 and then of track
 * 1 is in a run of segments, and will not want track 2. */
static struct member find_member(struct sequences *sequences, const struct visit *visit,
                                 const struct numbering *numberings, size_t count)
{
    const struct model *model = sequences->context->model;
    struct runs *runs = &sequences->runs;
    uint64_t keys[MOST_NUMBERINGS];
    bool ran[MOST_NUMBERINGS];
    for (size_t i = 0; i < count; i++) {
        keys[i] = numbering_key(&numberings[i], model->seed);
        ran[i] =
            runs_note(runs, hash_mix(keys[i] ^ visit->key), numberings[i].number, model->now_ms);
    }
    struct member best = {0};
    for (size_t i = 0; i < count; i++) {
        struct run *run = ran[i] ? table_get(&runs->table, hash_mix(keys[i] ^ visit->key)) : NULL;
        if (!run)
            continue;
        struct run *other = best.run;
        if (!other || is_likelier(run, other))
            best = (struct member){&numberings[i], keys[i], run, visit};
        else
            other = run;
        /* One that is as long may yet prove to be the true one. */
        if (other && other->length < best.run->length)
            runs_drop(runs, other);
    }
    return best;
}

/* Keys that rotate are numbered like segments, and are never fetched. Versions of a package follow
 * one another too, but weeks apart. */
static bool may_run(struct span url)
{
    struct package_file file;
    return !package_file_from_url(url, &file) &&
           !span_ends_nocase(span_cut(&url, '?'), SPAN(".key"));
}

/* Takes in the reply to the member so many before the latest, if it has come. Returns its object.
 */
static uint32_t note_member(struct sequences *sequences, const struct member *member, uint32_t back)
{
    struct source_context *context = sequences->context;
    const struct model *model = context->model;
    struct run *run = member->run;
    uint32_t id = objects_find(
        &model->objects,
        numbering_spell(member->numbering, run->number - back * run->step, &context->url));
    const struct dating *dating =
        id ? direct_table_get(&sequences->datings, object_id_key(id)) : NULL;
    if (dating)
        series_note(&run->series, run->length - back, dating->dates);
    if (id && (series_is_live(&run->series) || reloads_use(&sequences->reloads, member->visit->key,
                                                           model->now_ms) == PLAYLIST_RELOADED))
        object_set_flag(objects_get(&model->objects, id), OBJECT_LIVE, true);
    return id;
}

static void note_request(void *state, struct source_context *context,
                         const struct sighting *sighting, const struct request_event *request)
{
    if (request->ranged || !may_run(request->url))
        return;
    const struct objects *objects = &context->model->objects;
    struct numbering numberings[MOST_NUMBERINGS];
    struct member member =
        find_member(state, sighting->visit, numberings, numbering_find(request->url, numberings));
    struct run *run = member.run;
    if (!run)
        return;
    if (run->length == RUN_LEAST_LENGTH)
        run->basis = note_member(state, &member, 1);
    if (has_reply(objects, sighting->object))
        run->basis = sighting->object;
    if (source_listing(context, sighting->object))
        run->listed_for = LISTED_MEMBERS;
    else if (run->listed_for)
        run->listed_for--;
    run->awaits_reply = !guess_ahead(state, &member);
}

static void note_reply(void *state, struct source_context *context, const struct visit *visit,
                       const struct noted_reply *noted)
{
    const struct reply_event *reply = noted->event;
    struct sequences *sequences = state;
    uint32_t object = noted->object;
    if (reply->request.ranged)
        return;
    const struct model *model = context->model;
    reloads_note(&sequences->reloads, visit->key, reply, model->now_ms);
    struct dating *dating = direct_table_obtain(&sequences->datings, object_id_key(object));
    dating->dates = (struct dates){reply->facts.modified_s, reply->facts.date_s};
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
        if (too_early) {
            struct live_stream *live = direct_table_obtain(&sequences->live, key);
            live->until_ms = model->now_ms + LIVE_MS;
        }
        if (numbering->number == run->number)
            run->active_ms = model->now_ms;
        if (!has_reply(&model->objects, run->basis))
            run->basis = object;
        struct member member = {numbering, key, run, visit};
        uint64_t back = (run->number - numbering->number) / run->step;
        if (back < run->length)
            note_member(sequences, &member, (uint32_t)back);
        if (run->awaits_reply && !source_listing(context, object))
            run->awaits_reply = !guess_ahead(sequences, &member);
        run->basis = object;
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
