#include "daemon/admin/graph.h"

#include "base/alloc.h"
#include "base/containers/heap.h"
#include "base/hash.h"
#include "daemon/admin/json_url.h"
#include "engine/inspection.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    MOST_GROUPS = 1000,
    MOST_NODES = 2000, /* no further cluster is begun after these, and none has more */
};

static struct address_text id_of(const struct group *group)
{
    struct address_text id;
    snprintf(id.text, sizeof id.text, "%08x", group->scope);
    return id;
}

static json_t *describe_group(const struct group *group)
{
    return json_pack("{sssosI}", "id", id_of(group).text, "name",
                     group->name[0] ? json_string(group->name) : json_null(), "requests",
                     (json_int_t)group->requests);
}

/* The best slots of a table that is being scanned. A zeroed one is empty. */
struct ranking {
    struct heap least_first; /* of indexes into `slots` */
    uint32_t slots[MOST_NODES + 1];
    uint32_t cursor;
    bool truncated;
};

static void rank(struct ranking *ranking, uint32_t slot, uint64_t weight, size_t most)
{
    /* Of equals, the earlier slot wins. */
    int64_t key = (int64_t)(MIN_OF(weight, INT64_MAX >> TABLE_SLOT_BITS) << TABLE_SLOT_BITS) - slot;
    uint32_t index = (uint32_t)ranking->least_first.count;
    if (index == most) {
        ranking->truncated = true;
        if (key < heap_least_key(&ranking->least_first))
            return;
        index = heap_pop(&ranking->least_first);
    }
    ranking->slots[index] = slot;
    heap_set(&ranking->least_first, index, key);
}

/* Empties the ranking into `slots`, the best last, and gives their number. */
static size_t take_ranked(struct ranking *ranking, uint32_t *slots)
{
    size_t count = 0;
    while (ranking->least_first.count)
        slots[count++] = ranking->slots[heap_pop(&ranking->least_first)];
    ranking->cursor = 0;
    return count;
}

struct place {
    uint64_t key;
    size_t number; /* among all the nodes drawn, from 0 */
};

struct drawing {
    struct inquiry inquiry;
    struct model *model;
    char *wanted; /* a group's name or id, or "" for the busiest */
    uint32_t scope;
    struct ranking ranking;
    uint32_t ranked[MOST_NODES + 1];
    size_t ranked_count;
    struct table places; /* by node slot */
    uint32_t members[2 * MOST_NODES];
    size_t first; /* of the members, that of the cluster being drawn */
};

static void release(struct inquiry *inquiry)
{
    struct drawing *drawing = (struct drawing *)inquiry;
    heap_free(&drawing->ranking.least_first);
    table_free(&drawing->places);
    free(drawing->wanted);
}

static bool is_wanted(const struct drawing *drawing, const struct group *group)
{
    return !*drawing->wanted || strcmp(drawing->wanted, id_of(group).text) == 0;
}

/* True when they are all ranked. */
static bool rank_groups(struct drawing *drawing)
{
    const struct table *table = &drawing->model->groups.table;
    struct ranking *ranking = &drawing->ranking;
    for (size_t i = 0; i < INQUIRY_SLICE_SLOTS; i++) {
        const struct group *group = table_peek(table, ++ranking->cursor);
        if (group && is_wanted(drawing, group))
            rank(ranking, ranking->cursor, group->requests, MOST_GROUPS);
    }
    if (ranking->cursor < table->end)
        return false;
    drawing->ranked_count = take_ranked(ranking, drawing->ranked);
    return true;
}

/* The best of those ranked that is still there, or NULL. */
static const struct group *next_group(struct drawing *drawing)
{
    while (drawing->ranked_count) {
        const struct group *group =
            table_peek(&drawing->model->groups.table, drawing->ranked[--drawing->ranked_count]);
        if (group && is_wanted(drawing, group))
            return group;
    }
    return NULL;
}

static bool list_groups(struct inquiry *inquiry)
{
    struct drawing *drawing = (struct drawing *)inquiry;
    if (!rank_groups(drawing))
        return false;
    json_t *array = json_array();
    for (const struct group *group; (group = next_group(drawing));)
        json_array_append_new(array, describe_group(group));
    inquiry->document =
        json_pack("{sosb}", "groups", array, "truncated", drawing->ranking.truncated);
    return true;
}

static const struct place *place_of(const struct drawing *drawing, uint32_t slot)
{
    return slot ? table_get(&drawing->places, hash_mix(slot)) : NULL;
}

static void add_member(struct drawing *drawing, uint32_t slot, json_t *nodes)
{
    const struct node *node = graph_at(&drawing->model->graph, slot);
    const struct object *object = node ? objects_get(&drawing->model->objects, node->object) : NULL;
    if (!object || place_of(drawing, slot))
        return;
    size_t number = drawing->places.count;
    drawing->members[number] = slot;
    ((struct place *)table_obtain(&drawing->places, hash_mix(slot)))->number = number;
    json_array_append_new(
        nodes, json_pack("{sosfsI}", "url", json_url(&drawing->model->objects, object), "requests",
                         (double)node->popularity / WEIGHT_ONE, "bytes", (json_int_t)object->size));
}

static void add_edges(const struct drawing *drawing, size_t from, json_t *edges)
{
    struct model *model = drawing->model;
    const struct node *node = graph_at(&model->graph, drawing->members[from]);
    for (size_t i = 0; i < node->edge_count; i++) {
        const struct edge *edge = &node->edges[i];
        uint32_t slot = graph_find_slot(&model->graph, NODE_GROUP, node->scope, edge->target);
        const struct place *place = place_of(drawing, slot);
        if (place && place->number >= drawing->first && node->popularity &&
            clusters_edge_holds(node, edge, model->settings))
            json_array_append_new(
                edges, json_pack("{sIsIsfsf}", "from", (json_int_t)(from - drawing->first), "to",
                                 (json_int_t)(place->number - drawing->first), "support",
                                 (double)edge->next / WEIGHT_ONE, "confidence",
                                 (double)edge->next / node->popularity));
    }
}

static json_t *draw_cluster(struct drawing *drawing, uint32_t start)
{
    const struct model *model = drawing->model;
    json_t *nodes = json_array();
    json_t *edges = json_array();
    drawing->first = drawing->places.count;
    add_member(drawing, start, nodes);
    for (uint32_t cursor = start; clusters_next(&model->clusters, &model->graph, start, &cursor);) {
        if (json_array_size(nodes) == MOST_NODES) {
            json_object_set_new(drawing->inquiry.document, "truncated", json_true());
            break;
        }
        add_member(drawing, cursor, nodes);
    }
    for (size_t i = drawing->first; i < drawing->places.count; i++)
        add_edges(drawing, i, edges);
    return json_pack("{soso}", "nodes", nodes, "edges", edges);
}

/* The node in this slot, if it is in one of the group's clusters. */
static const struct node *clustered_node(const struct drawing *drawing, uint32_t slot)
{
    const struct model *model = drawing->model;
    const struct node *node = table_peek(&model->graph.table, slot);
    uint32_t cursor = slot;
    return node && node->kind == NODE_GROUP && node->scope == drawing->scope &&
                   objects_has(&model->objects, node->object) &&
                   clusters_next(&model->clusters, &model->graph, slot, &cursor)
               ? node
               : NULL;
}

static bool draw_next_cluster(struct inquiry *inquiry)
{
    struct drawing *drawing = (struct drawing *)inquiry;
    while (drawing->ranked_count) {
        uint32_t slot = drawing->ranked[--drawing->ranked_count];
        if (place_of(drawing, slot) || !clustered_node(drawing, slot))
            continue;
        if (drawing->places.count >= MOST_NODES) {
            json_object_set_new(inquiry->document, "truncated", json_true());
            return true;
        }
        json_array_append_new(json_object_get(inquiry->document, "clusters"),
                              draw_cluster(drawing, slot));
        return false;
    }
    if (drawing->ranking.truncated)
        json_object_set_new(inquiry->document, "truncated", json_true());
    return true;
}

static bool rank_nodes(struct inquiry *inquiry)
{
    struct drawing *drawing = (struct drawing *)inquiry;
    struct ranking *ranking = &drawing->ranking;
    for (size_t i = 0; i < INQUIRY_SLICE_SLOTS; i++) {
        const struct node *node = clustered_node(drawing, ++ranking->cursor);
        if (node)
            rank(ranking, ranking->cursor, node->popularity, MOST_NODES + 1);
    }
    if (ranking->cursor >= drawing->model->graph.table.end) {
        drawing->ranked_count = take_ranked(ranking, drawing->ranked);
        inquiry->step = draw_next_cluster;
    }
    return false;
}

static bool choose_group(struct inquiry *inquiry)
{
    struct drawing *drawing = (struct drawing *)inquiry;
    const struct group *group =
        *drawing->wanted ? groups_find(&drawing->model->groups, span_of(drawing->wanted)) : NULL;
    if (!group && !rank_groups(drawing))
        return false;
    if (!group && !(group = next_group(drawing))) {
        inquiry->absence = *drawing->wanted
                               ? "there is no such group; inkling graph --list shows them"
                               : "there is no group yet: no request has been learned from";
        return true;
    }
    heap_free(&drawing->ranking.least_first);
    drawing->ranking = (struct ranking){0};
    drawing->scope = group->scope;
    inquiry->document =
        json_pack("{sos[]sb}", "group", describe_group(group), "clusters", "truncated", false);
    inquiry->step = rank_nodes;
    return false;
}

struct inquiry *graph_inquiry(struct engine *engine, struct span wanted)
{
    struct drawing *drawing = alloc_zeroed(1, sizeof *drawing);
    drawing->inquiry = (struct inquiry){.step = choose_group, .release = release};
    drawing->model = engine_model(engine);
    drawing->wanted = span_copy(wanted);
    table_init(&drawing->places, sizeof(struct place));
    return &drawing->inquiry;
}

struct inquiry *graph_groups_inquiry(struct engine *engine)
{
    struct inquiry *inquiry = graph_inquiry(engine, SPAN(""));
    inquiry->step = list_groups;
    return inquiry;
}
