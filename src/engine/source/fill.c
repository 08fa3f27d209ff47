/* Has Squid fetch the whole of a file that is taken in ranges, since it stores no range.
 *
 * A fill costs nothing if a client then takes the whole file from it, and every later client is
 * gain. So it begins when a client is near the start and will probably go on to the end. What that
 * client has asked for by then is fetched twice, which is why the evidence is small. */
#include "engine/source/fill.h"

#include "base/alloc.h"
#include "base/containers/direct_table.h"
#include "base/hash.h"
#include "engine/source/guess.h"
#include "engine/source/ranges/downloads.h"
#include "engine/source/ranges/versions.h"

#include <stdlib.h>

enum {
    FILL_SLOTS = 1024,
    MEMORY_S = 3600, /* of a file's last range, and of its fill */
    REVIEW_S = 60,   /* between looks for downloads that have stopped */
    /* A client has up to 8 ranges under way when a fill begins. In a file of fewer than twice as
     * many, that is too much to fetch twice for a client who may stay alone. */
    LONE_LEAST_RANGES = 16,
    AWAITED_LEAST_BYTES = 8 << 20, /* a smaller file is quickly had, so a wait gains too little */
    PLAYED_DIVISOR = 12,           /* of a playlist's file: the most that adds under a tenth */
};

/* Where to begin: the source's own record corrects them. Only the first earns a loan. */
#define LIKELY_ODDS 0.9F
#define POSSIBLE_ODDS 0.4F

/* A file that is taken in no order is judged by what it has cost, as a multiple of its size. */
#define POSSIBLE_COST 1.5
#define LIKELY_COST 2.5

struct ranged_file {
    uint32_t object;
    uint32_t asked_s;
    uint32_t rests_until_s; /* after a fill, kept or not */
    bool is_held;           /* its latest range came from Squid's copy */
    bool is_whole;          /* somebody has taken all of it */
    bool is_listed;         /* in ranges by a playlist, when it was last asked for */
    bool is_counted;        /* in its host's evidence */
    uint64_t missed_bytes;
    struct versions versions;
    struct downloads downloads;
};

struct fill {
    struct direct_table files;
    struct range_hosts hosts;
    uint32_t reviewed_s;
};

const struct range_hosts *fill_range_hosts(const void *state)
{
    return &((const struct fill *)state)->hosts;
}

static struct ranged_file *find_file(const struct fill *fill, uint32_t object)
{
    return direct_table_get(&fill->files, object_id_key(object));
}

static struct ranged_file *obtain_file(struct fill *fill, uint32_t object, uint32_t now_s)
{
    struct ranged_file *file = find_file(fill, object);
    if (!file || now_s - file->asked_s >= MEMORY_S)
        file = direct_table_replace(&fill->files, object_id_key(object));
    file->asked_s = now_s;
    return file;
}

/* Empty if the model has forgotten the file. */
static struct span host_of(const struct model *model, const struct ranged_file *file)
{
    const struct object *object = objects_get(&model->objects, file->object);
    struct url url;
    return object && url_parse(objects_origin(&model->objects, object), &url) ? url.host : SPAN("");
}

static void review_downloads(struct fill *fill, const struct model *model, struct ranged_file *file)
{
    uint64_t size = file->versions.latest.size;
    for (size_t i = 0; size && i < DOWNLOADS_MOST; i++) {
        struct download *download = &file->downloads.items[i];
        if (!download_review(download, size, model_now_s(model)))
            continue;
        file->is_whole |= download->stage == DOWNLOAD_WHOLE;
        range_hosts_note_download(&fill->hosts, host_of(model, file),
                                  download->stage == DOWNLOAD_WHOLE);
    }
}

static void offer_fill(struct source_context *context, const struct ranged_file *file,
                       const struct request_event *request, const struct visit *visit, float odds)
{
    const struct reply_facts *facts = &file->versions.latest;
    const struct object *object = objects_get(&context->model->objects, file->object);
    uint32_t now_s = model_now_s(context->model);
    if (!object || file->is_held || now_s < file->rests_until_s)
        return;
    bool is_played = file->is_listed || facts->audiovisual;
    bool is_final = !(object->flags & OBJECT_LIVE) &&
                    versions_are_final(&file->versions, is_played, file->is_listed);
    struct offer offer = {.profile = visit->profile,
                          .odds = odds,
                          .source = SOURCE_FILL,
                          .evidence = is_final ? EVIDENCE_SERVED : EVIDENCE_NONE,
                          .expected.size = facts->size};
    if (!is_played && facts->size >= AWAITED_LEAST_BYTES && request_may_wait(request))
        offer.front_bytes = downloads_front_bytes(&file->downloads, FILL_WAIT_S, now_s);
    struct object whole = {.profile = visit->profile};
    object_learn_reply(&whole, facts, facts->size);
    guess_offer(context, request->url, &whole, offer);
}

static bool will_take_rest(const struct fill *fill, const struct source_context *context,
                           const struct ranged_file *file, const struct download *download,
                           struct byte_range range)
{
    uint64_t size = file->versions.latest.size;
    if (!size || download->reach_bytes > size / 2)
        return false;
    /* Waiting for more evidence would let its first ranges go to the origin. */
    if (file->is_whole && !range.first)
        return true;
    if (file->is_listed && download->asked_bytes >= size / PLAYED_DIVISOR)
        return true;
    if (download->stage != DOWNLOAD_IN_ORDER)
        return false;
    enum host_habit habit = range_hosts_habit(&fill->hosts, host_of(context->model, file));
    if (downloads_are_shared(&file->downloads, download, size))
        return habit != HABIT_PARTS || file->is_whole;
    return habit == HABIT_WHOLE && range.length <= size / LONE_LEAST_RANGES;
}

/* A client that forbids the cache would not be served from a fill. */
static void note_request(void *state, struct source_context *context,
                         const struct sighting *sighting, const struct request_event *request)
{
    struct fill *fill = state;
    if (!request->range.length || request->reload)
        return;
    uint32_t now_s = model_now_s(context->model);
    struct ranged_file *file = obtain_file(fill, sighting->object, now_s);
    const struct download *download =
        downloads_note(&file->downloads, (uint32_t)hash_span(request->client, context->model->seed),
                       request->range, now_s);
    review_downloads(fill, context->model, file);
    if (will_take_rest(fill, context, file, download, request->range))
        offer_fill(context, file, request, sighting->visit, LIKELY_ODDS);
    /* This comes last, since only this request shows the playlist's source whether it is live. */
    file->is_listed = source_listing(context, file->object) == LISTING_RANGES;
}

static void note_miss(struct fill *fill, struct source_context *context, const struct visit *visit,
                      const struct noted_reply *noted)
{
    const struct reply_event *reply = noted->event;
    const struct reply_facts *facts = &reply->facts;
    uint32_t now_s = model_now_s(context->model);
    struct ranged_file *file = obtain_file(fill, noted->object, now_s);
    range_hosts_note(&fill->hosts, host_of(context->model, file), reply->bytes,
                     file->is_counted ? 0 : facts->size, now_s);
    file->is_counted = true;
    file->is_held = false;
    file->missed_bytes += MIN_OF(reply->bytes, facts->size);
    versions_note(&file->versions, facts, now_s);
    review_downloads(fill, context->model, file);

    double cost = (double)file->missed_bytes / (double)facts->size;
    /* A small file risks little, and each range of it costs a round trip. */
    bool is_possible = cost >= POSSIBLE_COST ||
                       (facts->size <= SMALL_MOST_BYTES && downloads_count(&file->downloads) > 1);
    /* A playlist is another source's. */
    if (is_possible && facts->media != MEDIA_HLS && facts->media != MEDIA_DASH)
        offer_fill(context, file, &reply->request, visit,
                   cost >= LIKELY_COST ? LIKELY_ODDS : POSSIBLE_ODDS);
}

static void note_reply(void *state, struct source_context *context, const struct visit *visit,
                       const struct noted_reply *noted)
{
    struct fill *fill = state;
    const struct reply_event *reply = noted->event;
    const struct reply_facts *facts = &reply->facts;
    struct ranged_file *held = reply->result == RESULT_HIT ? find_file(fill, noted->object) : NULL;
    if (held) {
        held->is_held = true;
        held->missed_bytes = 0;
    }
    struct url url;
    if (!reply_is_range(reply) || reply->result != RESULT_MISS || reply->request.reload ||
        !facts->storable || !facts->size || facts->vary & VARY_OTHER)
        return;
    if (!reply->fetched_whole)
        note_miss(fill, context, visit, noted);
    else if (url_parse(reply->request.url, &url))
        range_hosts_forget(&fill->hosts, url.host);
}

static void note_answer(void *state, struct source_context *context,
                        const struct noted_answer *noted)
{
    struct fill *fill = state;
    const struct model *model = context->model;
    const struct answer *answer = noted->answer;
    struct ranged_file *file = find_file(fill, noted->offer.object);
    if (noted->offer.source != SOURCE_FILL || !file || !answer->bytes)
        return;
    file->rests_until_s = model_now_s(model) + MEMORY_S;
    range_hosts_note(&fill->hosts, host_of(model, file), answer->bytes, 0, model_now_s(model));
    if (answer->setback == SETBACK_GIVEN_UP)
        range_hosts_note_download(&fill->hosts, host_of(model, file), false);
}

static void forget(void *state, struct span domain)
{
    range_hosts_forget(&((struct fill *)state)->hosts, domain);
}

static void tick(void *state, struct source_context *context)
{
    struct fill *fill = state;
    uint32_t now_s = model_now_s(context->model);
    counter_set(context->counters, COUNT_FILL_RANGE_HOSTS, range_hosts_review(&fill->hosts, now_s));
    if (now_s - fill->reviewed_s < REVIEW_S)
        return;
    fill->reviewed_s = now_s;
    DIRECT_TABLE_FOR (struct ranged_file, file, &fill->files)
        review_downloads(fill, context->model, file);
}

static void *create(struct source_context *context)
{
    (void)context;
    struct fill *fill = alloc_zeroed(1, sizeof *fill);
    fill->files = DIRECT_TABLE_OF(struct ranged_file, object, FILL_SLOTS);
    return fill;
}

static void destroy(void *state)
{
    direct_table_free(&((struct fill *)state)->files);
    free(state);
}

static size_t memory(const void *state)
{
    const struct fill *fill = state;
    return sizeof *fill + direct_table_memory(&fill->files);
}

const struct source_code source_fill = {
    .ingredient = INGREDIENT_FILL,
    .create = create,
    .destroy = destroy,
    .memory = memory,
    .note_request = note_request,
    .note_reply = note_reply,
    .note_answer = note_answer,
    .forget = forget,
    .tick = tick,
};
