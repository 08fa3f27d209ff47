#include "engine/share/counts.h"

#include "engine/model/guard.h"
#include "engine/share/aliases.h"

enum {
    FACTS_MOST_BYTES = BATCH_MOST_BYTES / 4 /* further into a batch, URLs go without facts */
};

struct writer {
    const struct model *model;
    struct buffer *batch;
    uint32_t urls;
    bool is_plain;
};

/* A hash lets its reader confirm a guess, so a URL that may be one person's does not go at all. */
static enum telling telling_of(const struct model *model, const struct object *object)
{
    struct url_text room;
    if (!object || object->flags & (OBJECT_AUTHORIZED | OBJECT_PRIVATE | OBJECT_NAMELESS))
        return TELL_NOTHING;
    if (guard_public_url(model, object, &room))
        return TELL_TEXT;
    return object->flags & OBJECT_SHARED ? TELL_HASH : TELL_NOTHING;
}

static void add_facts(struct record *record, const struct model *model, const struct object *object)
{
    if (object->flags & OBJECT_FOREIGN ||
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

/* The plain batch has the counts and the facts, and the other only refers to the URL. */
static void write_url(struct writer *writer, struct tallied_url *url)
{
    const struct objects *objects = &writer->model->objects;
    const struct object *object = objects_get(objects, url->object);
    struct url_text room;
    struct record record = {.type = RECORD_URL,
                            .text = span_of(objects_url(objects, object, &room)),
                            .count = writer->is_plain ? url->requests : 0,
                            .rank = object->rank};
    if (writer->is_plain && writer->batch->length < FACTS_MOST_BYTES)
        add_facts(&record, writer->model, object);
    batch_write_record(writer->batch, &record);
    url->number = ++writer->urls;
}

/* Whether a record may refer to the URL, which is written first if need be. */
static bool refer_to(struct writer *writer, struct tallied_url *url)
{
    if (!url->number && url->telling == TELL_TEXT)
        write_url(writer, url);
    return url->number;
}

/* The plain batch takes the edges between two texts, and the other the rest. */
static bool takes_edge(const struct writer *writer, const struct tallied_node *node,
                       const struct tallied_edge *edge)
{
    const struct tallied_url *target = edge->target;
    return (target->number || target->telling == TELL_TEXT) &&
           writer->is_plain == (node->url->telling == TELL_TEXT && target->telling == TELL_TEXT);
}

static void write_node(struct writer *writer, const struct tallied_node *node)
{
    const struct model *model = writer->model;
    const char *group = node->kind == NODE_GROUP
                            ? groups_shared_name(&model->groups, model->settings, node->scope)
                            : "";
    bool takes_requests = writer->is_plain == (node->url->telling == TELL_TEXT);
    const struct tallied_edge *edge = node->edges;
    while (edge && !takes_edge(writer, node, edge))
        edge = edge->sibling;
    if (!group || (!takes_requests && !edge) || !refer_to(writer, node->url))
        return;
    batch_write_record(writer->batch,
                       &(struct record){.type = RECORD_NODE,
                                        .text = span_of(group),
                                        .url = node->url->number - 1,
                                        .count = takes_requests ? node->requests : 0});
    for (; edge; edge = edge->sibling)
        if (takes_edge(writer, node, edge) && refer_to(writer, edge->target))
            batch_write_record(writer->batch, &(struct record){.type = RECORD_EDGE,
                                                               .url = edge->target->number - 1,
                                                               .count = edge->near,
                                                               .next = edge->next});
}

static void write_nodes(struct writer *writer, const struct counts *counts)
{
    for (uint32_t slot = 1; slot < counts->nodes.end; slot++)
        write_node(writer, table_at(&counts->nodes, slot));
}

bool counts_write_plain(struct counts *counts, const struct model *model, struct buffer *batch)
{
    struct writer writer = {.model = model, .batch = batch, .is_plain = true};
    for (uint32_t slot = 1; slot < counts->urls.end; slot++) {
        struct tallied_url *url = table_at(&counts->urls, slot);
        url->telling = telling_of(model, objects_get(&model->objects, url->object));
        refer_to(&writer, url);
    }
    write_nodes(&writer, counts);
    return writer.urls;
}

static void write_part(struct writer *writer, const struct tallied_part *part)
{
    struct record record = {.type = part->successor ? RECORD_SUCCESSOR : RECORD_MEMBER,
                            .count = part->loads,
                            .hash = part->successor,
                            .delay = part->latest.delay,
                            .loose = part->latest.loose};
    if (part->url->telling == TELL_TEXT && refer_to(writer, part->url))
        record.url = part->url->number - 1;
    else if (part->url->telling == TELL_HASH && part->successor)
        record.type = RECORD_PRIVATE_SUCCESSOR;
    else
        return;
    batch_write_record(writer->batch, &record);
}

static void write_set(struct writer *writer, const struct tallied_set *set)
{
    if (set->page && set->page->telling == TELL_NOTHING)
        return;
    batch_write_record(
        writer->batch,
        &(struct record){.type = RECORD_SET, .count = set->loads, .hash = set->name});
    for (const struct tallied_part *part = set->parts; part; part = part->sibling)
        write_part(writer, part);
}

bool counts_write_pages(struct counts *counts, const struct model *model, struct buffer *batch)
{
    struct writer writer = {.model = model, .batch = batch};
    size_t empty_length = batch->length;
    for (uint32_t slot = 1; slot < counts->urls.end; slot++) {
        struct tallied_url *url = table_at(&counts->urls, slot);
        const struct object *object = objects_get(&model->objects, url->object);
        url->number = 0;
        if (url->telling != TELL_HASH ||
            (object->flags & (OBJECT_PAGE | OBJECT_ERROR)) != OBJECT_PAGE)
            continue;
        batch_write_record(batch, &(struct record){.type = RECORD_PRIVATE_PAGE,
                                                   .count = url->requests,
                                                   .hash = alias_of(model, object)});
        url->number = ++writer.urls;
    }
    write_nodes(&writer, counts);
    for (uint32_t slot = 1; slot < counts->sets.end; slot++)
        write_set(&writer, table_at(&counts->sets, slot));
    return batch->length > empty_length;
}
