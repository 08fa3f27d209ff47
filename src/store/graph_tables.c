/* The model proper: objects and graphs. */
#include "store/format.h"

#include "base/alloc.h"
#include "engine/model/guard.h"

#include <endian.h>

enum {
    EDGE_BYTES = 8,
    SLICE_SLOTS = 512,
};

/* A query that only one client has sent will hardly come again, and is not worth a hash. */
static bool is_kept(const struct model *model, const struct object *object)
{
    return object && model_popularity(model, object) > 0 &&
           !objects_is_doomed(&model->objects, object) &&
           (!(object->flags & OBJECT_QUERY) || object->flags & OBJECT_SHARED);
}

/* Of the referrer, only whether there was one, and whether it was the object's own origin. */
static int64_t pack_last(struct last_exchange last)
{
    return last.fetch_metadata | last.cors << 16 | last.content << 24 | last.has_cookie << 28 |
           (int)MIN_OF(last.referrer, REFERRER_OTHER) << 29;
}

static struct last_exchange unpack_last(uint64_t packed)
{
    return (struct last_exchange){.fetch_metadata = (uint16_t)packed,
                                  .cors = (uint8_t)(packed >> 16),
                                  .content = packed >> 24 & 7,
                                  .has_cookie = packed >> 28 & 1,
                                  .referrer = MIN_OF(packed >> 29 & 3, REFERRER_OTHER)};
}

static void save_object(struct saving *saving, uint32_t id)
{
    struct model *model = saving->engine->model;
    const struct objects *objects = &model->objects;
    const struct object *object = objects_get(objects, id);
    struct url_text room;
    struct marks marks;
    const char *url = guard_public_url(model, object, &room);
    /* An Origin tells of another site, so it is kept only where it matters to the reply. */
    unsigned needed =
        object->vary | 1U << VARY_ACCEPT | (object->last.cors == CORS_NONE ? 0 : 1U << VARY_ORIGIN);
    unsigned headers = url ? needed & OBJECT_HEADERS : 0;
    saving_put(
        saving,
        (union cell[]){
            {id},
            {.b = url ? span_of(url)
                      : origins_marks(&objects->origins, objects_origin(objects, object), &marks)},
            {object->size},
            {object->lifetime_s},
            {model_now_s(model) - object->requested_s},
            {references_add_profile(&saving->references, model, object->profile, headers)},
            {.r = model_popularity(model, object)},
            {object->flags | (url ? 0 : OBJECT_NAMELESS)},
            {object->fetch_ms},
            {object->rank},
            {object->gap},
            {object->vary},
            {url ? 0 : (int64_t)object->key},
            {pack_last(object->last)}});
}

static bool save_objects(struct saving *saving)
{
    const struct model *model = saving->engine->model;
    const struct objects *objects = &model->objects;
    for (int i = 0; i < SLICE_SLOTS && saving->cursor < objects->table.end; i++, saving->cursor++)
        if (is_kept(model, table_peek(&objects->table, saving->cursor)))
            save_object(saving, objects_id_at(objects, saving->cursor));
    return saving->cursor >= objects->table.end;
}

static void load_objects(struct loading *loading)
{
    struct model *model = loading->engine->model;
    for (const union cell *row; (row = loading_next(loading));) {
        bool is_nameless = loading->version > 1 && row[7].i & OBJECT_NAMELESS;
        if (!row[1].b.length || row[1].b.length > URL_MOST_BYTES || span_has(row[1].b, '\0') ||
            is_nameless != origins_are_marks(row[1].b)) {
            rows_reject(loading->rows, "a URL is malformed");
            return;
        }
        engine_make_room(loading->engine);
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
        object->last = unpack_last((uint64_t)row[13].i);
        renumbering_add(&loading->ids, (struct id_pair){(uint32_t)row[0].i, id});
    }
}

const struct saved_table saved_objects = {
    .name = "objects",
    .since = 1,
    .columns = {COLUMN(id, INTEGER), COLUMN(url, BLOB), COLUMN(size, INTEGER),
                COLUMN(lifetime_s, INTEGER), COLUMN(idle_s, INTEGER), COLUMN(profile, INTEGER),
                COLUMN(popularity, REAL), COLUMN(flags, INTEGER), COLUMN(fetch_ms, INTEGER),
                COLUMN(rank, INTEGER), COLUMN(gap, INTEGER), COLUMN(vary, INTEGER),
                COLUMN_SINCE(hash, INTEGER, 2), COLUMN_SINCE(exchange, INTEGER, 3)},
    .save_slice = save_objects,
    .load = load_objects,
};

static void save_node(struct saving *saving, const struct node *node)
{
    uint64_t packed[NODE_MOST_EDGES];
    for (size_t i = 0; i < node->edge_count; i++) {
        const struct edge *edge = &node->edges[i];
        packed[i] = htobe64((uint64_t)edge->target << 32 | (uint64_t)edge->next << 16 | edge->near);
    }
    saving_put(saving, (union cell[]){
                           {node->kind},
                           {node->scope},
                           {node->object},
                           {node->popularity},
                           {.b = {(const char *)packed, (size_t)node->edge_count * EDGE_BYTES}}});
}

static void save_outer_node(struct saving *saving, const struct node *node)
{
    const struct model *model = saving->engine->model;
    const struct object *object = objects_get(&model->objects, node->object);
    if (!object || node->kind == NODE_PAGE ||
        (node_is_of_group(node) && !groups_is_wide(&model->groups, model->settings, node->scope)))
        return;
    save_node(saving, node);
    if (node->kind == NODE_SITE)
        table_obtain(&saving->references.page_scopes,
                     hash_mix(node_page_scope(node->scope, object)));
}

static void save_node_within_site(struct saving *saving, const struct node *node)
{
    if (node->kind == NODE_PAGE && objects_has(&saving->engine->model->objects, node->object) &&
        table_find(&saving->references.page_scopes, hash_mix(node->scope)))
        save_node(saving, node);
}

/* The scope of a node within a site does not tell its group. That of the site's own node does, so
 * the nodes within sites wait for a second pass. */
static bool save_nodes(struct saving *saving)
{
    struct graph *graph = &saving->engine->model->graph;
    for (int i = 0; i < SLICE_SLOTS && saving->cursor < graph->table.end; i++, saving->cursor++) {
        const struct node *node = graph_at(graph, saving->cursor);
        if (node && saving->pass == 0)
            save_outer_node(saving, node);
        else if (node)
            save_node_within_site(saving, node);
    }
    if (saving->cursor < graph->table.end)
        return false;
    saving->cursor = 0;
    return saving->pass++ > 0 || !saving->references.page_scopes.count;
}

static void load_nodes(struct loading *loading)
{
    struct model *model = loading->engine->model;
    const struct renumbering *ids = &loading->ids;
    for (const union cell *row; (row = loading_next(loading));) {
        struct span packed = row[4].b;
        if (row[0].i < 0 || row[0].i >= NODE_KINDS || packed.length % EDGE_BYTES ||
            packed.length / EDGE_BYTES > NODE_MOST_EDGES) {
            rows_reject(loading->rows, "a node is malformed");
            return;
        }
        engine_make_room(loading->engine);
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

const struct saved_table saved_nodes = {
    .name = "nodes",
    .since = 1,
    .columns = {COLUMN(kind, INTEGER), COLUMN(scope, INTEGER), COLUMN(object, INTEGER),
                COLUMN(popularity, INTEGER), COLUMN(edges, BLOB)},
    .save_slice = save_nodes,
    .load = load_nodes,
};
