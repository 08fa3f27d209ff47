/* Has Squid fetch the whole of a file that is taken in ranges, since it stores no range. What
 * clients took before the fill is paid for twice, and what they never take is wasted. So a fill
 * waits for some evidence, but not for much. */
#include "engine/source/fill.h"

#include "base/alloc.h"
#include "base/containers/direct_table.h"
#include "engine/source/guess.h"

#include <stdlib.h>

enum {
    FILL_SLOTS = 1024,
    MEMORY_S = 3600, /* of a file's last range, and of its fill */
    /* The part of a file that shows that it is being taken whole. */
    SHARED_DIVISOR = 32,
    LONE_DIVISOR = 8,
    HEAD_BYTES = 1024, /* at most, as a rule, of each reply's bytes */
    SLOW_FACTOR = 4,   /* by which the fill must be faster than a lone client */
};

/* Where to begin: the source's own record corrects them. Only the first two earn a loan. */
#define SHARED_ODDS 0.9F
#define LONE_ODDS 0.8F
#define SAMPLED_ODDS 0.4F

struct ranged_file {
    uint32_t object;
    uint32_t client;          /* some bits of the hash of the first that missed */
    struct reply_facts facts; /* of its latest range, without the links */
    uint64_t missed_bytes;
    int64_t first_ms;
    float best_bytes_per_ms;
    uint32_t ranges;
    uint32_t missed_s;
    uint32_t rests_until_s; /* after a fill, kept or not */
    bool shared;
};

struct fill {
    struct direct_table files;
    struct range_hosts hosts;
};

const struct range_hosts *fill_range_hosts(const void *state)
{
    return &((const struct fill *)state)->hosts;
}

static struct ranged_file *find_file(const struct fill *fill, uint32_t object)
{
    return direct_table_get(&fill->files, object_id_key(object));
}

static bool is_recent(const struct ranged_file *file, uint32_t now_s)
{
    return file && now_s - file->missed_s < MEMORY_S;
}

static struct ranged_file *note_miss(struct fill *fill, const struct noted_reply *noted,
                                     uint32_t client, uint32_t now_s)
{
    const struct reply_event *reply = noted->event;
    struct ranged_file *file = find_file(fill, noted->object);
    if (!is_recent(file, now_s)) {
        file = direct_table_replace(&fill->files, object_id_key(noted->object));
        file->client = client;
        file->first_ms = reply->request.time_ms;
    }
    int64_t took_ms = MAX_OF(reply->time_ms - reply->request.time_ms, 0) + 1;
    file->best_bytes_per_ms = fmaxf(file->best_bytes_per_ms, (float)reply->bytes / (float)took_ms);
    file->missed_bytes += reply->bytes;
    file->facts = reply->facts;
    file->facts.links = (struct span){0};
    file->missed_s = now_s;
    file->ranges += file->ranges < UINT32_MAX;
    /* Machines behind one address look alike, but together take more than there is. */
    uint64_t once_bytes = reply->facts.size + reply->facts.size / SHARED_DIVISOR +
                          (uint64_t)file->ranges * HEAD_BYTES;
    file->shared |= file->client != client || file->missed_bytes > once_bytes;
    return file;
}

/* A client that goes as fast as the origin would stay ahead of the fill, and fetch it all again. */
static bool is_slow(const struct source_context *context, const struct ranged_file *file)
{
    const struct model *model = context->model;
    return source_listing(context, file->object) == LISTING_RANGES ||
           (float)(model->now_ms - file->first_ms) * file->best_bytes_per_ms >=
               SLOW_FACTOR * (float)file->missed_bytes;
}

static float fill_odds(const struct source_context *context, const struct ranged_file *file,
                       const struct reply_event *reply)
{
    uint64_t size = reply->facts.size;
    /* A client that has taken it all in one range wants no more. */
    if (reply->facts.whole_range && !reply->aborted)
        return file->shared && reply->facts.media == MEDIA_OTHER ? SAMPLED_ODDS : 0;
    if (file->shared)
        return file->missed_bytes >= size / SHARED_DIVISOR ? SHARED_ODDS : SAMPLED_ODDS;
    bool is_midway = file->missed_bytes >= size / LONE_DIVISOR && file->missed_bytes <= size / 2;
    return file->ranges > 1 && is_midway && is_slow(context, file) ? LONE_ODDS : 0;
}

static void offer_fill(struct source_context *context, const struct ranged_file *file,
                       struct span url, const struct visit *visit, float odds)
{
    if (odds == 0 || model_now_s(context->model) < file->rests_until_s)
        return;
    struct object whole = {.profile = visit->profile};
    object_learn_reply(&whole, &file->facts, file->facts.size);
    guess_offer(context, url, &whole,
                (struct offer){.profile = visit->profile,
                               .odds = odds,
                               .source = SOURCE_FILL,
                               .evidence = EVIDENCE_SERVED});
}

static void note_reply(void *state, struct source_context *context, const struct visit *visit,
                       const struct noted_reply *noted)
{
    struct fill *fill = state;
    const struct reply_event *reply = noted->event;
    const struct reply_facts *facts = &reply->facts;
    uint32_t now_s = model_now_s(context->model);
    struct url url;
    /* Squid has the file by now, so the earlier misses are no reason to ask for it. */
    struct ranged_file *held = reply->result == RESULT_HIT ? find_file(fill, noted->object) : NULL;
    if (held)
        held->missed_bytes = 0;
    if ((facts->status != 206 && !facts->whole_range) || reply->result != RESULT_MISS ||
        !facts->storable || !facts->size || facts->vary & VARY_OTHER ||
        !url_parse(reply->request.url, &url))
        return;
    if (reply->fetched_whole) {
        range_hosts_forget(&fill->hosts, url.host);
        return;
    }
    const struct ranged_file *file = note_miss(fill, noted, (uint32_t)visit->key, now_s);
    range_hosts_note(&fill->hosts, url.host, reply->bytes, file->ranges == 1 ? facts->size : 0,
                     now_s);

    offer_fill(context, file, reply->request.url, visit, fill_odds(context, file, reply));
}

/* If the fill waited for the second client's first reply, that client would have a head start, and
 * might keep it to the end. */
static void note_request(void *state, struct source_context *context,
                         const struct sighting *sighting, const struct request_event *request)
{
    const struct ranged_file *file = find_file(state, sighting->object);
    if (request->ranged && is_recent(file, model_now_s(context->model)) && !file->shared &&
        file->client != (uint32_t)sighting->visit->key &&
        file->missed_bytes >= file->facts.size / 2)
        offer_fill(context, file, request->url, sighting->visit, SHARED_ODDS);
}

static void note_answer(void *state, struct source_context *context,
                        const struct noted_answer *noted)
{
    struct fill *fill = state;
    const struct model *model = context->model;
    const struct object *object = objects_get(&model->objects, noted->offer.object);
    struct ranged_file *file = find_file(fill, noted->offer.object);
    struct url url;
    if (noted->offer.source != SOURCE_FILL || noted->answer->kind != ANSWER_FETCHED || !object ||
        !file || !url_parse(objects_origin(&model->objects, object), &url))
        return;
    file->rests_until_s = model_now_s(model) + MEMORY_S;
    range_hosts_note(&fill->hosts, url.host, noted->answer->bytes, 0, model_now_s(model));
}

static void forget(void *state, struct span domain)
{
    range_hosts_forget(&((struct fill *)state)->hosts, domain);
}

static void tick(void *state, struct source_context *context)
{
    struct fill *fill = state;
    counter_set(context->counters, COUNT_FILL_RANGE_HOSTS,
                range_hosts_review(&fill->hosts, model_now_s(context->model)));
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
