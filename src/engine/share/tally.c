#include "engine/share/tally.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "engine/share/batch.h"

#include <stdlib.h>

/* A batch ends at any of these. They leave room for one more event within the format's bounds. */
enum {
    FULL_URLS = BATCH_MOST_URLS / 2,
    FULL_RECORDS = BATCH_MOST_RECORDS / 2,
    FULL_TEXT_BYTES = BATCH_MOST_BYTES / 8,
    FACTS_MOST_BYTES = BATCH_MOST_BYTES / 4, /* further into a batch, URLs go without facts */
    WITHHELD = -1,
};

struct tallied_url {
    uint64_t key;
    uint32_t object;
    uint32_t requests;
    int32_t number; /* in the batch, or WITHHELD */
};

struct tallied_edge {
    uint64_t key;
    struct tallied_edge *sibling;
    const struct tallied_url *target;
    uint32_t next;
    uint32_t near;
};

struct tallied_node {
    uint64_t key;
    struct tallied_edge *edges;
    const struct tallied_url *url;
    enum node_kind kind;
    uint32_t scope;
    uint32_t requests;
};

struct tally {
    struct model *model;
    struct batch_head head;
    batch_sink *sink;
    void *context;
    struct table urls;
    struct table nodes;
    struct table edges;
    size_t text_bytes;
    uint32_t requests;
};

static void begin_batch(struct tally *tally)
{
    table_init(&tally->urls, sizeof(struct tallied_url));
    table_init(&tally->nodes, sizeof(struct tallied_node));
    table_init(&tally->edges, sizeof(struct tallied_edge));
    tally->text_bytes = 0;
    tally->requests = 0;
    tally->head.sequence++;
}

static void end_batch(struct tally *tally)
{
    table_free(&tally->urls);
    table_free(&tally->nodes);
    table_free(&tally->edges);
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
    end_batch(tally);
    free(tally);
}

static struct tallied_url *url_of(struct tally *tally, uint32_t id)
{
    const struct objects *objects = &tally->model->objects;
    struct tallied_url *url = table_obtain(&tally->urls, hash_mix(id));
    if (!url->object && objects_has(objects, id)) {
        struct url_text room;
        tally->text_bytes += strlen(objects_url(objects, objects_get(objects, id), &room));
    }
    url->object = id;
    return url;
}

static struct tallied_node *node_of(struct tally *tally, enum node_kind kind, uint32_t scope,
                                    uint32_t object)
{
    struct tallied_node *node =
        table_obtain(&tally->nodes, hash_mix(hash_mix((uint64_t)scope << 32 | object) + kind));
    if (!node->url)
        *node = (struct tallied_node){
            .key = node->key, .url = url_of(tally, object), .kind = kind, .scope = scope};
    return node;
}

static void cut_if_full(struct tally *tally)
{
    if (tally->urls.count >= FULL_URLS || tally->text_bytes >= FULL_TEXT_BYTES ||
        tally->nodes.count + tally->edges.count >= FULL_RECORDS ||
        tally->requests == BATCH_MOST_COUNT)
        tally_cut(tally);
}

static void note_request(void *context, uint32_t object)
{
    struct tally *tally = context;
    cut_if_full(tally);
    tally->requests++;
    url_of(tally, object)->requests++;
}

static void note_reply(void *context, uint32_t object)
{
    struct tally *tally = context;
    cut_if_full(tally);
    url_of(tally, object);
}

static void note_step(void *context, uint32_t group, const struct forerunner *forerunners,
                      size_t count, uint32_t object)
{
    struct tally *tally = context;
    bool named = groups_shared_name(&tally->model->groups, tally->model->settings, group);
    const struct tallied_url *target = url_of(tally, object);
    for (size_t i = 0; i < count; i++) {
        const struct forerunner *from = &forerunners[i];
        if (from->kind == NODE_GROUP && !named)
            continue;
        struct tallied_node *node = node_of(tally, from->kind, from->scope, from->object);
        struct tallied_edge *edge = table_obtain(&tally->edges, hash_mix(node->key + object));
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

/* A query that only one client has sent may hold that client's secret. */
static bool may_be_told(const struct object *object)
{
    return object && !(object->flags & (OBJECT_AUTHORIZED | OBJECT_PRIVATE)) &&
           (!(object->flags & OBJECT_QUERY) || object->flags & OBJECT_SHARED);
}

static void add_facts(struct record *record, const struct model *model, const struct object *object)
{
    if ((object->flags & (OBJECT_KNOWN | OBJECT_FOREIGN | OBJECT_ERROR)) != OBJECT_KNOWN ||
        !profiles_select(&model->profiles, object->vary & BATCH_HEADERS, object->profile,
                         object->profile, record->headers))
        return;
    record->fetch_ms = object->fetch_ms;
    record->facts = (struct reply_facts){.status = 200,
                                         .storable = object->flags & OBJECT_STORABLE,
                                         .explicit_lifetime = object->flags & OBJECT_EXPLICIT,
                                         .page = object->flags & OBJECT_PAGE,
                                         .vary = object->vary,
                                         .lifetime_s = object->lifetime_s,
                                         .size = object->size};
}

static int32_t write_urls(struct tally *tally, struct buffer *batch)
{
    const struct objects *objects = &tally->model->objects;
    int32_t count = 0;
    for (uint32_t slot = 1; slot < tally->urls.end; slot++) {
        struct tallied_url *url = table_at(&tally->urls, slot);
        const struct object *object = objects_get(objects, url->object);
        url->number = WITHHELD;
        if (!may_be_told(object))
            continue;
        url->number = count++;
        struct url_text room;
        struct record record = {.type = RECORD_URL,
                                .text = span_of(objects_url(objects, object, &room)),
                                .count = url->requests,
                                .rank = object->rank};
        if (batch->length < FACTS_MOST_BYTES)
            add_facts(&record, tally->model, object);
        batch_write_record(batch, &record);
    }
    return count;
}

static void write_node(const struct model *model, const struct tallied_node *node,
                       struct buffer *batch)
{
    const char *group = node->kind == NODE_GROUP
                            ? groups_shared_name(&model->groups, model->settings, node->scope)
                            : "";
    if (!group || node->url->number == WITHHELD)
        return;
    batch_write_record(batch, &(struct record){.type = RECORD_NODE,
                                               .text = span_of(group),
                                               .url = (uint32_t)node->url->number,
                                               .count = node->requests});
    for (const struct tallied_edge *edge = node->edges; edge; edge = edge->sibling)
        if (edge->target->number != WITHHELD)
            batch_write_record(batch, &(struct record){.type = RECORD_EDGE,
                                                       .url = (uint32_t)edge->target->number,
                                                       .count = edge->near,
                                                       .next = edge->next});
}

void tally_cut(struct tally *tally)
{
    disown_batches(tally);
    if (!tally->urls.count)
        return;
    struct buffer batch = {0};
    batch_write_head(&batch, tally->head);
    bool any = write_urls(tally, &batch) > 0;
    for (uint32_t slot = 1; slot < tally->nodes.end; slot++)
        write_node(tally->model, table_at(&tally->nodes, slot), &batch);
    end_batch(tally);
    begin_batch(tally);
    if (any)
        tally->sink(tally->context, batch);
    else
        buffer_free(&batch);
}

struct tally *tally_new(struct model *model, uint64_t sender, batch_sink *sink, void *context)
{
    struct tally *tally = alloc_zeroed(1, sizeof *tally);
    *tally = (struct tally){.model = model, .head = {sender, 0}, .sink = sink, .context = context};
    begin_batch(tally);
    disown_batches(tally);
    static const struct model_watcher watcher = {note_request, note_step, note_reply};
    model->watcher = &watcher;
    model->watcher_context = tally;
    return tally;
}
