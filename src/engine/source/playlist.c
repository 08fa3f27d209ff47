/* Stays ahead of the viewers of HLS and DASH, by what their playlists name. loads.c has playlists
 * read, playlists.c keeps them, and viewers.c makes the offers. */
#include "engine/source/video/loads.h"
#include "engine/source/video/viewers.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

enum {
    /* Shares of model.memory. */
    PLAYLISTS_DIVISOR = 8,
    VIEWERS_DIVISOR = 64,

    RECENT_REQUESTS = 1024,
    RECENT_MS = 10 * 1000,
};

struct video {
    struct playlists playlists;
    struct loads loads;
    struct viewers viewers;

    /* A player asks for its first segments before we have read its playlist. These are the latest
     * requests that none named. */
    struct viewing recent[RECENT_REQUESTS];
    uint64_t recent_count;
};

static void *create(struct source_context *context)
{
    size_t memory = context->settings->model_memory;
    struct video *video = alloc_zeroed(1, sizeof *video);
    playlists_init(&video->playlists, memory / PLAYLISTS_DIVISOR, &context->model->objects,
                   context->counters);
    loads_init(&video->loads, context, &video->playlists);
    viewers_init(&video->viewers, &video->loads, memory / VIEWERS_DIVISOR);
    return video;
}

static void destroy(void *state)
{
    struct video *video = state;
    viewers_free(&video->viewers);
    loads_free(&video->loads);
    playlists_free(&video->playlists);
    free(video);
}

static size_t memory(const void *state)
{
    const struct video *video = state;
    return sizeof *video + playlists_memory(&video->playlists) + loads_memory(&video->loads) +
           viewers_memory(&video->viewers);
}

static struct place place_of(const struct video *video, const struct source_context *context,
                             uint32_t id)
{
    const struct object *object = objects_get(&context->model->objects, id);
    return object ? playlists_find(&video->playlists, object->key) : (struct place){0};
}

/* Files that are played in byte ranges are left to fill.c. */
static bool is_whole_segment(struct place place)
{
    return place.entry && place.entry->kind == REFERENCE_SEGMENT && !place.entry->ranged;
}

/* Takes in a request for something that a playlist names. */
static void follow(struct video *video, struct source_context *context,
                   const struct viewing *viewing, struct place place)
{
    playlists_note_use(&video->playlists, place.playlist, context->model->now_ms);
    struct object *object = objects_get(&context->model->objects, viewing->object);
    /* A key is a credential. This keeps every other source from fetching it too. */
    if (place.entry->kind == REFERENCE_KEY)
        object_set_flag(object, OBJECT_AUTHORIZED, true);
    if (place.entry->kind == REFERENCE_SEGMENT && place.playlist->live)
        object_set_flag(object, OBJECT_LIVE, true);
    counter_add(context->counters, COUNT_VIDEO_SEGMENTS, place.entry->kind == REFERENCE_SEGMENT);
    if (is_whole_segment(place))
        viewers_move(&video->viewers, viewing, place);
}

static void catch_up(struct video *video, struct source_context *context)
{
    int64_t since_ms = context->model->now_ms - RECENT_MS;
    for (size_t i = 0; i < RECENT_REQUESTS; i++) {
        struct viewing *viewing = &video->recent[(video->recent_count + i) % RECENT_REQUESTS];
        struct place place =
            place_of(video, context, viewing->time_ms >= since_ms ? viewing->object : 0);
        if (place.entry) {
            follow(video, context, viewing, place);
            viewing->object = 0;
        }
    }
}

static void follow_store_ids(struct video *video, struct source_context *context)
{
    if (playlists_rekey(&video->playlists, &context->url))
        catch_up(video, context);
}

static void note_request(void *state, struct source_context *context,
                         const struct sighting *sighting, const struct request_event *request)
{
    struct video *video = state;
    const struct visit *visit = sighting->visit;
    if (!visit || !context->can_read)
        return;
    follow_store_ids(video, context);
    struct viewing viewing = {visit->key, request->time_ms, sighting->object, visit->profile};
    struct place place = place_of(video, context, sighting->object);
    if (!place.entry) {
        video->recent[video->recent_count++ % RECENT_REQUESTS] = viewing;
        return;
    }
    follow(video, context, &viewing, place);
    if (is_whole_segment(place)) {
        viewers_lead(&video->viewers, &viewing, place);
        loads_renew(&video->loads, place.playlist);
    }
}

/* The transfer of an object from its origin, which has just ended. */
static struct delivery delivery_of(const struct model *model, const struct object *object,
                                   uint64_t bytes, int64_t took_ms)
{
    return (struct delivery){
        .origin = hash_span(objects_origin(&model->objects, object), model->objects.seed),
        .bytes = bytes,
        .began_ms = model->now_ms - took_ms,
        .ended_ms = model->now_ms,
    };
}

static void note_reply(void *state, struct source_context *context, const struct visit *visit,
                       const struct noted_reply *noted)
{
    struct video *video = state;
    if (noted->event->body.length)
        loads_note_body(&video->loads, noted->event);
    if (!noted->object || !visit || visit->robot || !context->can_read)
        return;
    follow_store_ids(video, context);
    struct place place = place_of(video, context, noted->object);
    const struct viewing viewing = {.visit = visit->key, .object = noted->object};
    const struct reply_event *reply = noted->event;
    const struct object *object = objects_get(&context->model->objects, noted->object);
    if (object && reply->result == RESULT_MISS && !reply->aborted && reply->facts.status < 300) {
        struct delivery delivery = delivery_of(context->model, object, reply->bytes,
                                               reply->time_ms - reply->request.time_ms);
        paths_note_latency(&video->viewers.paths, &delivery);
        if (is_whole_segment(place))
            viewers_note_miss(&video->viewers, &viewing, place, &delivery);
    }
    if (is_whole_segment(place))
        viewers_lead(&video->viewers, &viewing, place);
    else
        loads_note_reply(&video->loads, visit, noted);
}

static void note_answer(void *state, struct source_context *context,
                        const struct noted_answer *noted)
{
    struct video *video = state;
    const struct answer *answer = noted->answer;
    if (answer->kind == ANSWER_UNREACHABLE)
        return;
    struct place place = place_of(video, context, noted->offer.object);
    if (is_whole_segment(place) && noted->offer.source == SOURCE_PLAYLIST &&
        answer->kind == ANSWER_FETCHED && answer->facts.status == 200) {
        const struct object *object = objects_get(&context->model->objects, noted->offer.object);
        struct delivery delivery =
            delivery_of(context->model, object, answer->bytes, object->fetch_ms);
        viewers_note_prefetch(&video->viewers, noted->offer.run, &delivery);
    }
    if (is_whole_segment(place))
        playlist_note_status(place.playlist, answer->facts.status, context->model->now_ms);
    else if (answer->facts.status == 200 && answer->kind != ANSWER_BROKEN)
        loads_note_copy(&video->loads, noted->offer.object);
}

static void note_document(void *state, struct source_context *context, const struct read_ask *read,
                          const struct read_answer *answer)
{
    struct video *video = state;
    const struct playlist *playlist = loads_note_document(&video->loads, read, answer);
    if (!playlist)
        return;
    catch_up(video, context);
    viewers_lead_all(&video->viewers, playlist);
}

static enum listing listing(const void *state, const struct object *object)
{
    const struct entry *entry =
        playlists_find(&((const struct video *)state)->playlists, object->key).entry;
    return !entry ? LISTING_NONE : entry->ranged ? LISTING_RANGES : LISTING_WHOLE;
}

static void forget(void *state, struct span domain)
{
    playlists_forget(&((struct video *)state)->playlists, domain);
}

static void tick(void *state, struct source_context *context)
{
    struct video *video = state;
    playlists_expire(&video->playlists, context->model->now_ms);
    viewers_tick(&video->viewers);
}

static int64_t due_ms(const void *state)
{
    return ((const struct video *)state)->viewers.due_ms;
}

const struct source_code source_playlist = {
    .ingredient = INGREDIENT_PLAYLISTS,
    .hears_all = true,
    .create = create,
    .destroy = destroy,
    .memory = memory,
    .note_request = note_request,
    .note_reply = note_reply,
    .note_answer = note_answer,
    .note_document = note_document,
    .listing = listing,
    .forget = forget,
    .tick = tick,
    .due_ms = due_ms,
};
