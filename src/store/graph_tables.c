/* The model proper: objects, graphs, groups and header values. */
#include "store/format.h"

#include "base/alloc.h"
#include "base/url.h"

#include <endian.h>

enum {
    EDGE_BYTES = 8
};

/* A query that only one client has sent may hold that client's secret. */
static bool is_kept(const struct model *model, const struct object *object)
{
    return object && model_popularity(model, object) > 0 &&
           (!(object->flags & OBJECT_QUERY) || object->flags & OBJECT_SHARED);
}

/* With so narrow a prefix, a group's scope is a hash of little more than a client's address. */
static bool groups_are_kept(const struct settings *settings)
{
    return settings->model_ipv4_prefix <= 29 && settings->model_ipv6_prefix <= 64;
}

bool objects_save(struct rows *rows, struct engine *engine, uint32_t *cursor, uint32_t count)
{
    const struct model *model = engine->model;
    if (!*cursor) {
        rows_execute(rows,
                     "CREATE TABLE objects (id INTEGER, url BLOB, size INTEGER, "
                     "lifetime_s INTEGER, idle_s INTEGER, profile INTEGER, popularity REAL, "
                     "flags INTEGER, fetch_ms INTEGER, rank INTEGER, gap INTEGER, vary INTEGER)");
        rows_prepare(rows, "INSERT INTO objects VALUES (?,?,?,?,?,?,?,?,?,?,?,?)", "ibiiiiriiiii");
    }
    struct url_text url;
    for (; count && *cursor < model->objects.table.end; count--, ++*cursor) {
        const struct object *object = table_peek(&model->objects.table, *cursor);
        if (is_kept(model, object))
            rows_put(rows,
                     (union cell[]){{objects_id_at(&model->objects, *cursor)},
                                    {.b = span_of(objects_url(&model->objects, object, &url))},
                                    {object->size},
                                    {object->lifetime_s},
                                    {model_now_s(model) - object->requested_s},
                                    {object->profile},
                                    {.r = model_popularity(model, object)},
                                    {object->flags},
                                    {object->fetch_ms},
                                    {object->rank},
                                    {object->gap},
                                    {object->vary}});
    }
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

void objects_load(struct rows *rows, struct engine *engine, struct renumbering *ids)
{
    struct model *model = engine->model;
    rows_prepare(rows, "SELECT * FROM objects", "ibiiiiriiiii");
    for (union cell row[ROW_MOST_CELLS]; rows_get(rows, row);) {
        if (!row[1].b.length || row[1].b.length > URL_MOST_BYTES || span_has(row[1].b, '\0')) {
            rows_reject(rows, "a URL is malformed");
            return;
        }
        engine_make_room(engine);
        uint32_t id = objects_obtain(&model->objects, row[1].b);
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

bool nodes_save(struct rows *rows, struct engine *engine, uint32_t *cursor, uint32_t count)
{
    struct model *model = engine->model;
    if (!*cursor) {
        rows_execute(rows, "CREATE TABLE nodes (kind INTEGER, scope INTEGER, object INTEGER, "
                           "popularity INTEGER, edges BLOB)");
        rows_prepare(rows, "INSERT INTO nodes VALUES (?,?,?,?,?)", "iiiib");
    }
    for (; count && *cursor < model->graph.table.end; count--, ++*cursor) {
        const struct node *node = graph_at(&model->graph, *cursor);
        if (node && objects_has(&model->objects, node->object) &&
            (!node_is_of_group(node) || groups_are_kept(model->settings)))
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
        for (size_t at = 0; at < packed.length; at += EDGE_BYTES) {
            uint64_t bits;
            memcpy(&bits, packed.data + at, sizeof bits);
            bits = be64toh(bits);
            edges[node.edge_count] = (struct edge){renumbered(ids, model, (int64_t)(bits >> 32)),
                                                   (uint16_t)(bits >> 16), (uint16_t)bits};
            node.edge_count = (uint8_t)(node.edge_count + (edges[node.edge_count].target != 0));
        }
        if (node.object)
            graph_restore(&model->graph, &node);
    }
    model->changed = true;
}

/* A group's name may be a label that Squid made from a user's, so only its scope is kept. */
void clients_save(struct rows *rows, const struct model *model)
{
    rows_execute(rows, "CREATE TABLE groups (scope INTEGER, requests INTEGER);"
                       "CREATE TABLE profiles (accept_encoding BLOB, accept_language BLOB, "
                       "user_agent BLOB, accept BLOB, origin BLOB)");
    rows_prepare(rows, "INSERT INTO groups VALUES (?,?)", "ii");
    for (const struct list_node *link = model->groups.by_use.first;
         link && groups_are_kept(model->settings); link = link->next) {
        const struct group *group = LIST_ITEM(link, struct group, listed);
        rows_put(rows, (union cell[]){{group->scope}, {(int64_t)group->requests}});
    }

    rows_prepare(rows, "INSERT INTO profiles VALUES (?,?,?,?,?)", "bbbbb");
    for (uint32_t slot = 1; slot < model->profiles.table.end; slot++) {
        struct span values[VARY_HEADER_COUNT];
        if (profiles_at(&model->profiles, slot, values))
            rows_put(rows, (union cell[]){{.b = values[0]},
                                          {.b = values[1]},
                                          {.b = values[2]},
                                          {.b = values[3]},
                                          {.b = values[4]}});
    }
}

void clients_load(struct rows *rows, struct model *model)
{
    union cell row[ROW_MOST_CELLS];
    rows_prepare(rows, "SELECT * FROM groups", "ii");
    while (rows_get(rows, row))
        groups_obtain(&model->groups, (uint32_t)row[0].i)->requests = (uint64_t)row[1].i;
    rows_prepare(rows, "SELECT * FROM profiles", "bbbbb");
    while (rows_get(rows, row))
        profiles_intern(&model->profiles,
                        (struct span[]){row[0].b, row[1].b, row[2].b, row[3].b, row[4].b});
}

/* Only the model of a daemon that has been in a fleet has this table. */
void senders_save(struct rows *rows, const struct model *model)
{
    if (!model->senders.count)
        return;
    rows_execute(rows, "CREATE TABLE senders (sender INTEGER, sequence INTEGER)");
    rows_prepare(rows, "INSERT INTO senders VALUES (?,?)", "ii");
    for (size_t i = 0; i < model->senders.count; i++) {
        struct batch_head head = model->senders.latest[i];
        rows_put(rows, (union cell[]){{(int64_t)head.sender}, {(int64_t)head.sequence}});
    }
}

void senders_load(struct rows *rows, struct model *model)
{
    if (!rows_has_table(rows, "senders"))
        return;
    rows_prepare(rows, "SELECT * FROM senders", "ii");
    for (union cell row[ROW_MOST_CELLS]; rows_get(rows, row);)
        senders_note(&model->senders, (struct batch_head){(uint64_t)row[0].i, (uint64_t)row[1].i});
}
