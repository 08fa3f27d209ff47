#include "engine/share/merge.h"

#include "engine/model/upkeep.h"
#include "engine/share/batch.h"

struct merging {
    struct model *model;
    uint32_t objects[BATCH_MOST_URLS]; /* by number; 0 for one that was left out */
    size_t count;
    struct node *node;    /* to which edges are added, or NULL */
    struct page_set *set; /* to which parts are added */
    float weight;         /* of one count at that node or set */
};

/* Hearsay fills a gap, or replaces earlier hearsay. It lifts no ban, wherever that came from. */
static bool takes_facts(const struct object *object)
{
    const unsigned replaceable = OBJECT_FOREIGN | OBJECT_STORABLE;
    if (object->flags & (OBJECT_AUTHORIZED | OBJECT_PRIVATE | OBJECT_ERROR | OBJECT_ABSENT))
        return false;
    return !(object->flags & OBJECT_KNOWN) || (object->flags & replaceable) == replaceable;
}

static void add_requests(struct model *model, struct object *object, uint32_t count)
{
    if (!object->requested_s)
        object->requested_s = model_now_s(model);
    object->popularity = model_popularity(model, object) + (float)count;
    object->epoch = model->graph.epoch;
    model->popularity += count;
}

static uint32_t merge_private_page(struct model *model, const struct aliases *aliases,
                                   const struct record *record)
{
    model_make_room(model);
    uint32_t id = aliases_find(aliases, model, record->hash);
    if (!id && record->count)
        id = aliases_add_stand_in(model, record->hash);
    if (id)
        add_requests(model, objects_get(&model->objects, id), record->count);
    return id;
}

/* One with no requests may come among a node's edges, so it must not make room. */
static uint32_t merge_url(struct model *model, const struct record *record)
{
    if (record->count)
        model_make_room(model);
    uint32_t id = record->count ? model_obtain(model, record->text)
                                : objects_find(&model->objects, record->text);
    struct object *object = objects_get(&model->objects, id);
    if (!object)
        return 0;
    if (!object->rank)
        object->rank = record->rank;
    add_requests(model, object, record->count);
    /* No daemon tells of a query before two clients have sent it. */
    if (object->flags & OBJECT_QUERY)
        object_set_flag(object, OBJECT_SHARED, true);
    if (record->facts.status && takes_facts(object)) {
        object_learn_reply(object, &record->facts, record->facts.size);
        object_set_flag(object, OBJECT_FOREIGN, true);
        object->fetch_ms = record->fetch_ms;
        object->profile = profiles_intern(&model->profiles, record->headers);
    }
    return id;
}

static void merge_node(struct merging *merging, const struct record *record)
{
    struct model *model = merging->model;
    model_make_room(model);
    merging->node = NULL;
    uint32_t object = merging->objects[record->url];
    enum node_kind kind = record->text.length ? NODE_GROUP : NODE_ALL;
    uint32_t scope = kind == NODE_GROUP ? groups_scope(&model->groups, record->text) : 0;
    if (objects_has(&model->objects, object) &&
        (kind == NODE_ALL || groups_shared_name(&model->groups, model->settings, scope)))
        merging->node =
            graph_add_requests(&model->graph, kind, scope, object, record->count, &merging->weight);
}

static void merge_edge(struct merging *merging, const struct record *record)
{
    struct model *model = merging->model;
    uint32_t target = merging->objects[record->url];
    if (merging->node && target != merging->node->object && objects_has(&model->objects, target))
        graph_add_weights(&model->graph, merging->node, target,
                          (uint32_t)((float)record->next * merging->weight),
                          (uint32_t)((float)record->count * merging->weight));
}

static void merge_set(struct merging *merging, const struct record *record)
{
    struct model *model = merging->model;
    model_make_room(model);
    merging->set = record->count
                       ? pages_obtain(&model->pages, record->hash, SPAN("#"), model_now_s(model))
                       : pages_find(&model->pages, record->hash);
    if (merging->set)
        merging->weight = page_set_count_loads(merging->set, record->count, model_now_s(model));
}

static void merge_part(struct merging *merging, const struct record *record)
{
    struct model *model = merging->model;
    struct page_part part = {
        .object = record->type == RECORD_PRIVATE_SUCCESSOR ? 0 : merging->objects[record->url],
        .weight = (uint16_t)fminf((float)record->count * merging->weight, UINT16_MAX),
        .delay = record->delay,
        .loose = record->loose,
    };
    if (merging->set && record->type != RECORD_MEMBER)
        page_set_add_successor(merging->set, (struct successor){record->hash, part});
    else if (merging->set && objects_has(&model->objects, part.object))
        pages_add_member(&model->pages, merging->set, part);
}

enum counter merge_batch(struct model *model, const struct aliases *aliases, struct span batch)
{
    struct batch_head head;
    struct batch_reader reader = batch_read_head(batch, &head);
    if (reader.newer)
        return COUNT_FLEET_NEWER;
    if (!reader.malformed && senders_have(&model->senders, head))
        return COUNT_FLEET_KNOWN;

    struct record record;
    struct batch_reader trial = reader;
    while (batch_read_record(&trial, &record))
        continue;
    if (trial.malformed)
        return COUNT_FLEET_MALFORMED;

    struct merging merging = {.model = model};
    while (batch_read_record(&reader, &record)) {
        if (record.type == RECORD_URL)
            merging.objects[merging.count++] = merge_url(model, &record);
        else if (record.type == RECORD_NODE)
            merge_node(&merging, &record);
        else if (record.type == RECORD_EDGE)
            merge_edge(&merging, &record);
        else if (record.type == RECORD_PRIVATE_PAGE)
            merging.objects[merging.count++] = merge_private_page(model, aliases, &record);
        else if (record.type == RECORD_SET)
            merge_set(&merging, &record);
        else
            merge_part(&merging, &record);
    }
    senders_note(&model->senders, head);
    model->changed = true;
    return COUNT_FLEET_MERGED;
}
