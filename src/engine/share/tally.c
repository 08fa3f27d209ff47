#include "engine/share/tally.h"

#include "base/alloc.h"
#include "engine/share/aliases.h"
#include "engine/share/counts.h"

#include <stdlib.h>

/* A batch ends at any of these. They leave room for one more event within the format's bounds. */
enum {
    FULL_URLS = BATCH_MOST_URLS / 2,
    FULL_RECORDS = BATCH_MOST_RECORDS / 2,
    FULL_TEXT_BYTES = BATCH_MOST_BYTES / 8,
};

struct tally {
    struct model *model;
    struct batch_head head; /* of the latest batch */
    batch_sink *sink;
    void *context;
    struct counts counts;
    struct aliases aliases;
};

static void init_counts(struct counts *counts)
{
    *counts = (struct counts){0};
    table_init(&counts->urls, sizeof(struct tallied_url));
    table_init(&counts->nodes, sizeof(struct tallied_node));
    table_init(&counts->edges, sizeof(struct tallied_edge));
    table_init(&counts->sets, sizeof(struct tallied_set));
    table_init(&counts->parts, sizeof(struct tallied_part));
}

static void free_counts(struct counts *counts)
{
    table_free(&counts->urls);
    table_free(&counts->nodes);
    table_free(&counts->edges);
    table_free(&counts->sets);
    table_free(&counts->parts);
}

/* The model has all that this sender will ever say, and so has any saved copy of it, as far as
 * that goes. */
static void disown_batches(const struct tally *tally)
{
    senders_note(&tally->model->senders, (struct batch_head){tally->head.sender, INT64_MAX});
}

void tally_free(struct tally *tally)
{
    tally->model->watcher = NULL;
    tally->model->loads.watcher = NULL;
    free_counts(&tally->counts);
    aliases_free(&tally->aliases);
    free(tally);
}

static struct tallied_url *url_of(struct tally *tally, uint32_t id)
{
    const struct objects *objects = &tally->model->objects;
    struct tallied_url *url = table_obtain(&tally->counts.urls, hash_mix(id));
    if (!url->object && objects_has(objects, id)) {
        struct url_text room;
        tally->counts.text_bytes += strlen(objects_url(objects, objects_get(objects, id), &room));
    }
    url->object = id;
    return url;
}

static struct tallied_node *node_of(struct tally *tally, enum node_kind kind, uint32_t scope,
                                    uint32_t object)
{
    struct tallied_node *node = table_obtain(
        &tally->counts.nodes, hash_mix(hash_mix((uint64_t)scope << 32 | object) + kind));
    if (!node->url)
        *node = (struct tallied_node){
            .key = node->key, .url = url_of(tally, object), .kind = kind, .scope = scope};
    return node;
}

static void cut_if_full(struct tally *tally)
{
    const struct counts *counts = &tally->counts;
    size_t records =
        counts->nodes.count + counts->edges.count + counts->sets.count + counts->parts.count;
    if (counts->urls.count >= FULL_URLS || counts->text_bytes >= FULL_TEXT_BYTES ||
        records >= FULL_RECORDS || counts->requests == BATCH_MOST_COUNT)
        tally_cut(tally);
}

static void note_request(void *context, uint32_t object)
{
    struct tally *tally = context;
    cut_if_full(tally);
    tally->counts.requests++;
    url_of(tally, object)->requests++;
    aliases_note(&tally->aliases, tally->model, object);
}

static void note_reply(void *context, uint32_t object)
{
    struct tally *tally = context;
    cut_if_full(tally);
    url_of(tally, object);
    aliases_note(&tally->aliases, tally->model, object);
}

static void note_step(void *context, uint32_t group, const struct forerunner *forerunners,
                      size_t count, uint32_t object)
{
    struct tally *tally = context;
    bool named = groups_shared_name(&tally->model->groups, tally->model->settings, group);
    struct tallied_url *target = url_of(tally, object);
    for (size_t i = 0; i < count; i++) {
        const struct forerunner *from = &forerunners[i];
        if (from->kind == NODE_GROUP && !named)
            continue;
        struct tallied_node *node = node_of(tally, from->kind, from->scope, from->object);
        struct tallied_edge *edge =
            table_obtain(&tally->counts.edges, hash_mix(node->key + object));
        if (!edge->target) {
            edge->target = target;
            edge->sibling = node->edges;
            node->edges = edge;
        }
        /* A step that recurs within the window counts its followers each time. */
        edge->near = MIN_OF(edge->near + 1, BATCH_MOST_COUNT);
        edge->next += from->adjacent;
    }
    node_of(tally, NODE_ALL, 0, object)->requests++;
    if (named)
        node_of(tally, NODE_GROUP, group, object)->requests++;
}

static void note_page(void *context, const struct page_news *news)
{
    struct tally *tally = context;
    struct tallied_set *set =
        table_obtain(&tally->counts.sets, hash_mix(news->set ^ tally->model->seed));
    set->name = news->set;
    set->page = news->page ? url_of(tally, news->page) : NULL;
    if (!news->part.object) {
        set->loads = MIN_OF(set->loads + 1, BATCH_MOST_COUNT);
        return;
    }
    struct tallied_part *part = table_obtain(
        &tally->counts.parts, hash_mix(hash_mix(set->key + news->part.object) + news->successor));
    if (!part->url) {
        part->url = url_of(tally, news->part.object);
        part->successor = news->successor;
        part->sibling = set->parts;
        set->parts = part;
    }
    part->latest = news->part;
    part->loads = MIN_OF(part->loads + 1, BATCH_MOST_COUNT);
}

static void note_url(void *context, struct span url)
{
    aliases_claim(((struct tally *)context)->model, url);
}

static void send_batch(struct tally *tally, unsigned version)
{
    struct buffer batch = {0};
    tally->head.sequence++;
    batch_write_head(&batch, version, tally->head);
    if (version == BATCH_PLAIN_VERSION ? counts_write_plain(&tally->counts, tally->model, &batch)
                                       : counts_write_pages(&tally->counts, tally->model, &batch))
        tally->sink(tally->context, batch);
    else
        buffer_free(&batch);
}

void tally_cut(struct tally *tally)
{
    disown_batches(tally);
    if (!tally->counts.urls.count)
        return;
    send_batch(tally, BATCH_PLAIN_VERSION);
    send_batch(tally, BATCH_VERSION);
    free_counts(&tally->counts);
    init_counts(&tally->counts);
}

bool tally_awaits_replies(const struct tally *tally)
{
    for (uint32_t slot = 1; slot < tally->counts.urls.end; slot++) {
        const struct tallied_url *url = table_at(&tally->counts.urls, slot);
        const struct object *object = objects_get(&tally->model->objects, url->object);
        if (url->requests && object && !(object->flags & (OBJECT_KNOWN | OBJECT_ERROR)))
            return true;
    }
    return false;
}

const struct aliases *tally_aliases(const struct tally *tally)
{
    return &tally->aliases;
}

struct tally *tally_new(struct model *model, uint64_t sender, batch_sink *sink, void *context)
{
    static const struct model_watcher watcher = {
        .url = note_url, .request = note_request, .step = note_step, .reply = note_reply};
    struct tally *tally = alloc_zeroed(1, sizeof *tally);
    tally->model = model;
    tally->head.sender = sender;
    tally->sink = sink;
    tally->context = context;
    aliases_init(&tally->aliases);
    init_counts(&tally->counts);
    disown_batches(tally);
    model->watcher = &watcher;
    model->watcher_context = tally;
    model->loads.watcher = note_page;
    model->loads.watcher_context = tally;
    return tally;
}
