/* The model proper: objects and graphs. */
#include "store/format.h"

#include "base/alloc.h"
#include "engine/model/guard.h"

#include <endian.h>

enum {
    EDGE_BYTES = 8
};

/* A query that only one client has sent will hardly come again, and is not worth a hash. */
static bool is_kept(const struct model *model, const struct object *object)
{
    return object && model_popularity(model, object) > 0 &&
           !objects_is_doomed(&model->objects, object) &&
           (!(object->flags & OBJECT_QUERY) || object->flags & OBJECT_SHARED);
}

static void save_object(struct rows *rows, struct model *model, struct references *references,
                        uint32_t id)
{
    const struct objects *objects = &model->objects;
    const struct object *object = objects_get(objects, id);
    struct url_text room;
    struct marks marks;
    const char *url = guard_public_url(model, object, &room);
    unsigned headers = url ? object->vary & OBJECT_HEADERS : 0;
    rows_put(rows,
             (union cell[]){{id},
                            {.b = url ? span_of(url)
                                      : origins_marks(&objects->origins,
                                                      objects_origin(objects, object), &marks)},
                            {object->size},
                            {object->lifetime_s},
                            {model_now_s(model) - object->requested_s},
                            {references_add_profile(references, model, object->profile, headers)},
                            {.r = model_popularity(model, object)},
                            {object->flags | (url ? 0 : OBJECT_NAMELESS)},
                            {object->fetch_ms},
                            {object->rank},
                            {object->gap},
                            {object->vary},
                            {url ? 0 : (int64_t)object->key}});
}

bool objects_save(struct rows *rows, struct model *model, struct references *references,
                  uint32_t *cursor, uint32_t count)
{
    if (!*cursor) {
        rows_execute(rows,
                     "CREATE TABLE objects (id INTEGER, url BLOB, size INTEGER, "
                     "lifetime_s INTEGER, idle_s INTEGER, profile INTEGER, popularity REAL, "
                     "flags INTEGER, fetch_ms INTEGER, rank INTEGER, gap INTEGER, vary INTEGER, "
                     "hash INTEGER)");
        rows_prepare(rows, "INSERT INTO objects VALUES (?,?,?,?,?,?,?,?,?,?,?,?,?)",
                     "ibiiiiriiiiii");
    }
    for (; count && *cursor < model->objects.table.end; count--, ++*cursor)
        if (is_kept(model, table_peek(&model->objects.table, *cursor)))
            save_object(rows, model, references, objects_id_at(&model->objects, *cursor));
    return *cursor >= model->objects.table.end;
}

uint32_t renumbered(const struct renumbering *ids, const struct model *model, int64_t saved)
{
    uint32_t slot = object_slot((uint32_t)saved);
    return slot < ids->capacity && ids->by_slot[slot].saved == saved &&
                   objects_has(&model->objects, ids->by_slot[slot].loaded)
               ? ids->by_slot[slot].loaded
               : 0;
}

void objects_load(struct rows *rows, struct engine *engine, struct renumbering *ids,
                  int64_t version)
{
    struct model *model = engine->model;
    rows_prepare(rows, "SELECT * FROM objects", version == 1 ? "ibiiiiriiiii" : "ibiiiiriiiiii");
    for (union cell row[ROW_MOST_CELLS]; rows_get(rows, row);) {
        bool is_nameless = version > 1 && row[7].i & OBJECT_NAMELESS;
        if (!row[1].b.length || row[1].b.length > URL_MOST_BYTES || span_has(row[1].b, '\0') ||
            is_nameless != origins_are_marks(row[1].b)) {
            rows_reject(rows, "a URL is malformed");
            return;
        }
        engine_make_room(engine);
        uint32_t id = is_nameless
                          ? objects_obtain_nameless(&model->objects, (uint64_t)row[12].i, row[1].b)
                          : objects_obtain(&model->objects, row[1].b);
        struct object *object = objects_get(&model->objects, id);
        object->size = (uint32_t)row[2].i;
        object->lifetime_s = (uint32_t)row[3].i;
        object->requested_s = model_now_s(model) - MIN_OF((uint32_t)row[4].i, model_now_s(model));
        object->profile = (uint32_t)row[5].i;
        object->popularity = (float)fmin(fmax(row[6].r, 0), 1e12);
        object->epoch = model->graph.epoch;
        object->flags = (uint16_t)row[7].i;
        object->fetch_ms = (uint16_t)row[8].i;
        object->rank = (uint8_t)row[9].i;
        object->gap = (uint8_t)row[10].i;
        object->vary = (uint8_t)row[11].i;

        uint32_t slot = object_slot((uint32_t)row[0].i);
        ids->by_slot = alloc_grow(ids->by_slot, &ids->capacity, slot + 1, sizeof *ids->by_slot);
        ids->by_slot[slot].saved = (uint32_t)row[0].i;
        ids->by_slot[slot].loaded = id;
    }
}

static void save_node(struct rows *rows, const struct node *node)
{
    uint64_t packed[NODE_MOST_EDGES];
    for (size_t i = 0; i < node->edge_count; i++) {
        const struct edge *edge = &node->edges[i];
        packed[i] = htobe64((uint64_t)edge->target << 32 | (uint64_t)edge->next << 16 | edge->near);
    }
    rows_put(rows,
             (union cell[]){{node->kind},
                            {node->scope},
                            {node->object},
                            {node->popularity},
                            {.b = {(const char *)packed, (size_t)node->edge_count * EDGE_BYTES}}});
}

bool nodes_save(struct rows *rows, struct model *model, struct references *references,
                uint32_t *cursor, uint32_t count)
{
    if (!*cursor) {
        rows_execute(rows, "CREATE TABLE nodes (kind INTEGER, scope INTEGER, object INTEGER, "
                           "popularity INTEGER, edges BLOB)");
        rows_prepare(rows, "INSERT INTO nodes VALUES (?,?,?,?,?)", "iiiib");
    }
    for (; count && *cursor < model->graph.table.end; count--, ++*cursor) {
        const struct node *node = graph_at(&model->graph, *cursor);
        const struct object *object = node ? objects_get(&model->objects, node->object) : NULL;
        if (!object || node->kind == NODE_PAGE ||
            (node_is_of_group(node) &&
             !groups_is_wide(&model->groups, model->settings, node->scope)))
            continue;
        save_node(rows, node);
        if (node->kind == NODE_SITE)
            table_obtain(&references->page_scopes, hash_mix(node_page_scope(node->scope, object)));
    }
    return *cursor >= model->graph.table.end;
}

/* The scope of a node within a site does not tell its group. That of the site's own node did. */
bool site_nodes_save(struct rows *rows, struct model *model, const struct references *references,
                     uint32_t *cursor, uint32_t count)
{
    if (!references->page_scopes.count)
        return true;
    for (; count && *cursor < model->graph.table.end; count--, ++*cursor) {
        const struct node *node = graph_at(&model->graph, *cursor);
        if (node && node->kind == NODE_PAGE && objects_has(&model->objects, node->object) &&
            table_find(&references->page_scopes, hash_mix(node->scope)))
            save_node(rows, node);
    }
    return *cursor >= model->graph.table.end;
}

void nodes_load(struct rows *rows, struct engine *engine, const struct renumbering *ids)
{
    struct model *model = engine->model;
    rows_prepare(rows, "SELECT * FROM nodes", "iiiib");
    for (union cell row[ROW_MOST_CELLS]; rows_get(rows, row);) {
        struct span packed = row[4].b;
        if (row[0].i < 0 || row[0].i >= NODE_KINDS || packed.length % EDGE_BYTES ||
            packed.length / EDGE_BYTES > NODE_MOST_EDGES) {
            rows_reject(rows, "a node is malformed");
            return;
        }
        engine_make_room(engine);
        struct edge edges[NODE_MOST_EDGES];
        struct node node = {.kind = (uint8_t)row[0].i,
                            .scope = (uint32_t)row[1].i,
                            .object = renumbered(ids, model, row[2].i),
                            .popularity = (uint16_t)row[3].i,
                            .edges = edges};
        while (packed.length) {
            uint64_t bits = rows_take_word(&packed);
            edges[node.edge_count] = (struct edge){renumbered(ids, model, (int64_t)(bits >> 32)),
                                                   (uint16_t)(bits >> 16), (uint16_t)bits};
            node.edge_count = (uint8_t)(node.edge_count + (edges[node.edge_count].target != 0));
        }
        if (node.object)
            graph_restore(&model->graph, &node);
    }
    model->changed = true;
}
