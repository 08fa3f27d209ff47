#include "daemon/admin/graph.h"

#include "base/alloc.h"
#include "base/containers/heap.h"
#include "engine/parts.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    MOST_GROUPS = 1000,
    MOST_NODES = 2000, /* no further cluster is begun after these */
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

static void rank_groups(const struct groups *groups, struct heap *ranking)
{
    for (uint32_t slot = 1; slot < groups->table.end; slot++) {
        const struct group *group = table_peek(&groups->table, slot);
        if (group)
            heap_set(ranking, slot, -(int64_t)(group->requests & INT64_MAX));
    }
}

json_t *graph_document_groups(struct engine *engine)
{
    const struct groups *groups = &engine->model->groups;
    struct heap ranking = {0};
    rank_groups(groups, &ranking);
    json_t *array = json_array();
    while (ranking.count && json_array_size(array) < MOST_GROUPS)
        json_array_append_new(array, describe_group(table_at(&groups->table, heap_pop(&ranking))));
    bool truncated = ranking.count > 0;
    heap_free(&ranking);
    return json_pack("{sosb}", "groups", array, "truncated", truncated);
}

static const struct group *find_group(const struct groups *groups, struct span wanted)
{
    const struct group *found = wanted.length ? groups_find(groups, wanted) : NULL;
    struct heap ranking = {0};
    rank_groups(groups, &ranking);
    while (!found && ranking.count) {
        const struct group *group = table_at(&groups->table, heap_pop(&ranking));
        if (!wanted.length || span_equal(wanted, span_of(id_of(group).text)))
            found = group;
    }
    heap_free(&ranking);
    return found;
}

struct drawing {
    struct model *model;
    uint32_t *places; /* by node slot: its index in its cluster, plus one, once it is drawn */
    uint32_t *members;
    size_t count;
    size_t capacity;
};

static void add_member(struct drawing *drawing, uint32_t slot, json_t *nodes)
{
    const struct node *node = graph_at(&drawing->model->graph, slot);
    const struct object *object = objects_get(&drawing->model->objects, node->object);
    if (!object)
        return;
    drawing->members =
        alloc_grow(drawing->members, &drawing->capacity, drawing->count + 1, sizeof slot);
    drawing->members[drawing->count++] = slot;
    drawing->places[slot] = (uint32_t)drawing->count;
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
        uint32_t place = drawing->places[slot];
        if (place && place <= drawing->count && drawing->members[place - 1] == slot &&
            node->popularity && clusters_edge_holds(node, edge, model->settings))
            json_array_append_new(edges, json_pack("{sIsIsfsf}", "from", (json_int_t)from, "to",
                                                   (json_int_t)place - 1, "support",
                                                   (double)edge->next / WEIGHT_ONE, "confidence",
                                                   (double)edge->next / node->popularity));
    }
}

static json_t *draw_cluster(struct drawing *drawing, uint32_t start)
{
    const struct model *model = drawing->model;
    json_t *nodes = json_array();
    json_t *edges = json_array();
    drawing->count = 0;
    add_member(drawing, start, nodes);
    for (uint32_t cursor = start; clusters_next(&model->clusters, &model->graph, start, &cursor);)
        add_member(drawing, cursor, nodes);
    for (size_t i = 0; i < drawing->count; i++)
        add_edges(drawing, i, edges);
    return json_pack("{soso}", "nodes", nodes, "edges", edges);
}

json_t *graph_document(struct engine *engine, struct span wanted)
{
    struct model *model = engine->model;
    const struct group *group = find_group(&model->groups, wanted);
    if (!group)
        return NULL;
    struct heap ranking = {0};
    for (uint32_t slot = 1; slot < model->graph.table.end; slot++) {
        const struct node *node = table_peek(&model->graph.table, slot);
        uint32_t cursor = slot;
        if (node && node->kind == NODE_GROUP && node->scope == group->scope &&
            objects_has(&model->objects, node->object) &&
            clusters_next(&model->clusters, &model->graph, slot, &cursor))
            heap_set(&ranking, slot, (int64_t)slot - ((int64_t)node->popularity << 32));
    }

    struct drawing drawing = {.model = model,
                              .places = alloc_zeroed(model->graph.table.end, sizeof(uint32_t))};
    json_t *clusters = json_array();
    size_t drawn = 0;
    bool truncated = false;
    while (ranking.count && !truncated) {
        uint32_t slot = heap_pop(&ranking);
        if (drawing.places[slot] || (truncated = drawn >= MOST_NODES))
            continue;
        json_array_append_new(clusters, draw_cluster(&drawing, slot));
        drawn += drawing.count;
    }
    heap_free(&ranking);
    free(drawing.places);
    free(drawing.members);
    return json_pack("{sososb}", "group", describe_group(group), "clusters", clusters, "truncated",
                     truncated);
}
