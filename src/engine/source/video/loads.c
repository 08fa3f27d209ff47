#include "engine/source/video/loads.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "engine/source/guess.h"
#include "engine/source/video/reloads.h"

enum {
    BYTES_PER_SLOT = 64 << 10, /* of model.memory */
    LEAST_SLOTS = 64,
    RENEWAL_MS = 30 * 1000, /* also between tries of one that could not be read */
    POLL_MS = 500,
    ROUNDING_MS = 5, /* of a start that is worked out from Squid's duration */
};

/* One playlist's URL. A newer one takes an older one's slot, which costs a needless read. */
struct load {
    uint64_t key;       /* of its object */
    uint64_t playlist;  /* the key of what was last read from it */
    int64_t asked_ms;   /* when it was last to be read */
    int64_t fetched_ms; /* when a copy was last to be fetched */
    int64_t passed_ms;  /* when it was last seen in passing */
    uint32_t object;
    uint32_t profile;
    enum document_kind kind;
    bool reading;
    bool changed; /* Squid has had a new copy since that read began */
    bool failed;  /* the last read did */
};

void loads_init(struct loads *loads, struct source_context *context, struct playlists *playlists)
{
    size_t count = MAX_OF(context->settings->model_memory / BYTES_PER_SLOT, LEAST_SLOTS);
    *loads = (struct loads){context, playlists, DIRECT_TABLE_OF(struct load, key, count)};
}

void loads_free(struct loads *loads)
{
    direct_table_free(&loads->table);
}

size_t loads_memory(const struct loads *loads)
{
    return direct_table_memory(&loads->table);
}

static struct load *find_load(const struct loads *loads, uint64_t key)
{
    return direct_table_get(&loads->table, key);
}

static struct load *obtain_load(struct loads *loads, uint64_t key)
{
    return direct_table_obtain(&loads->table, key);
}

static bool find_kind(const struct loads *loads, const struct reply_event *reply, uint64_t key,
                      enum document_kind *kind)
{
    enum media media = reply_media(reply);
    const struct entry *named = playlists_find(loads->playlists, key).entry;
    if (media == MEDIA_OTHER && named && named->kind == REFERENCE_PLAYLIST)
        media = MEDIA_HLS;
    *kind = media == MEDIA_HLS ? DOCUMENT_HLS : DOCUMENT_DASH;
    /* A low-latency player takes parts of segments as they are made, several times a second. */
    return (media == MEDIA_HLS || media == MEDIA_DASH) &&
           !span_contains_nocase(reply->request.url, SPAN("_HLS_"));
}

static void read_copy(struct loads *loads, struct load *load)
{
    const struct model *model = loads->context->model;
    const struct object *object = objects_get(&model->objects, load->object);
    struct url_text room;
    load->changed = load->reading;
    if (load->reading || !object)
        return;
    load->asked_ms = model->now_ms;
    struct read_ask read = {
        .kind = load->kind,
        .url = span_of(objects_url(&model->objects, object, &room)),
        .profile = load->profile,
        .vary = object->vary,
        .tag = load->key,
    };
    load->reading = source_read_document(loads->context, SOURCE_PLAYLIST, &read);
}

static void fetch_copy(struct loads *loads, struct load *load)
{
    load->fetched_ms = loads->context->model->now_ms;
    if (source_is_wanted(loads->context, load->object, load->profile))
        source_offer(loads->context, &(struct offer){.object = load->object,
                                                     .profile = load->profile,
                                                     .odds = 1,
                                                     .source = SOURCE_PLAYLIST,
                                                     .evidence = EVIDENCE_SERVED,
                                                     .to_read = true});
}

static bool is_due(const struct loads *loads, const struct load *load)
{
    return loads->context->model->now_ms - load->asked_ms >= RENEWAL_MS;
}

static bool needs_reading(const struct loads *loads, const struct load *load,
                          const struct reply_event *reply)
{
    const struct playlist *known = table_get(&loads->playlists->table, load->playlist);
    if (load->passed_ms && load->passed_ms + ROUNDING_MS >= reply->request.time_ms)
        return false;
    if (!known)
        return !load->failed || is_due(loads, load);
    /* A new copy of a finished playlist may have new signatures. */
    if (reply->result == RESULT_MISS)
        return known->live || !reply->facts.whole_range;
    return known->live && (reply->result == RESULT_REVALIDATED || is_due(loads, load));
}

void loads_note_reply(struct loads *loads, const struct visit *visit,
                      const struct noted_reply *noted)
{
    struct source_context *context = loads->context;
    const struct reply_event *reply = noted->event;
    const struct reply_facts *facts = &reply->facts;
    const struct object *object = objects_get(&context->model->objects, noted->object);
    enum document_kind kind;
    if ((facts->status != 200 && facts->status != 304) ||
        !find_kind(loads, reply, object->key, &kind))
        return;
    struct load *load = obtain_load(loads, object->key);
    load->object = noted->object;
    load->profile = visit->profile;
    load->kind = kind;
    bool missed = reply->result == RESULT_MISS;
    /* A finished playlist that may no longer be stored is probably that of a new broadcast. */
    struct playlist *known = table_get(&loads->playlists->table, load->playlist);
    if (known && !known->live && missed && !facts->storable)
        known->superseded = true;
    if (!needs_reading(loads, load, reply))
        return;

    /* Squid stores no reply to a range, and ffmpeg asks for everything as one. */
    bool needs_copy = missed && facts->whole_range && !reply->fetched_whole;
    if (missed && !facts->storable && (needs_copy || !facts->shareable))
        counter_add(context->counters, COUNT_VIDEO_UNSTORABLE, 1);
    else if (needs_copy)
        fetch_copy(loads, load);
    else if (missed || !load->reading)
        read_copy(loads, load);
}

void loads_note_body(struct loads *loads, const struct reply_event *reply)
{
    const struct model *model = loads->context->model;
    uint64_t key = objects_key(&model->objects, reply->request.url);
    struct read_ask read = {
        .url = reply->request.url,
        /* What may not be shared may differ from one client to the next. */
        .tag = reply->facts.storable ? key : hash_span(reply->request.client, key),
        .body = reply->body,
        .encoding = reply->body_encoding,
    };
    if (find_kind(loads, reply, key, &read.kind) &&
        source_read_document(loads->context, SOURCE_PLAYLIST, &read))
        obtain_load(loads, key)->passed_ms = model->now_ms;
}

void loads_note_copy(struct loads *loads, uint32_t id)
{
    const struct object *object = objects_get(&loads->context->model->objects, id);
    struct load *load = object ? find_load(loads, object->key) : NULL;
    if (load && load->object == id)
        read_copy(loads, load);
}

void loads_renew(struct loads *loads, const struct playlist *playlist)
{
    struct load *load = playlist->live ? find_load(loads, playlist->load) : NULL;
    if (load && is_due(loads, load) &&
        loads->context->model->now_ms - playlist->read_ms >= RENEWAL_MS)
        read_copy(loads, load);
}

/* A player at the edge asks for a segment the moment it reads of it, so the only way to be ahead is
 * to read of it first. Each try is earlier than the last success, and so they settle on the moment
 * at which segments appear. While Squid's copy is fresh, nobody can learn more. */
int64_t loads_poll(struct loads *loads, const struct playlist *playlist, uint32_t segment_ms)
{
    const struct model *model = loads->context->model;
    struct load *load = playlist->live ? find_load(loads, playlist->load) : NULL;
    const struct object *object = load ? objects_get(&model->objects, load->object) : NULL;
    if (!object || !guess_may_borrow(loads->context, object, SOURCE_PLAYLIST) ||
        object->lifetime_s * 1000ULL > segment_ms)
        return 0;
    int64_t due_ms = MAX_OF(playlist->grown_ms + 2LL * segment_ms / 3, load->fetched_ms + POLL_MS);
    if (model->now_ms < due_ms)
        return due_ms;
    fetch_copy(loads, load);
    return model->now_ms + POLL_MS;
}

struct playlist *loads_note_document(struct loads *loads, const struct read_ask *read,
                                     const struct read_answer *answer)
{
    struct playlist *playlist = playlists_add(loads->playlists, read->tag, read->url,
                                              &answer->document, loads->context->model->now_ms);
    struct load *load = find_load(loads, read->tag);
    if (load && playlist)
        load->playlist = playlist->key;
    if (load && !read->body.length) {
        load->reading = false;
        load->failed = !playlist;
        if (load->changed)
            read_copy(loads, load);
    }
    return playlist;
}
