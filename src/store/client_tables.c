/* What the model knows of those who ask: groups, header values, and the fleet's senders. */
#include "store/format.h"

struct referred_profile {
    uint64_t key;
    uint32_t id;
};

void references_init(struct references *references)
{
    table_init(&references->profiles, sizeof(struct referred_profile));
    table_init(&references->page_scopes, sizeof(uint64_t));
}

void references_free(struct references *references)
{
    table_free(&references->profiles);
    table_free(&references->page_scopes);
}

/* All the headers of a request together would come near to naming who sent it. */
uint32_t references_add_profile(struct references *references, struct model *model, uint32_t id,
                                unsigned mask)
{
    uint32_t narrow = profiles_narrow(&model->profiles, mask, id);
    if (narrow)
        ((struct referred_profile *)table_obtain(&references->profiles, hash_mix(narrow)))->id =
            narrow;
    return narrow;
}

void clients_save(struct rows *rows, const struct model *model, const struct references *references)
{
    rows_execute(rows, "CREATE TABLE groups (scope INTEGER, requests INTEGER);"
                       "CREATE TABLE profiles (accept_encoding BLOB, accept_language BLOB, "
                       "user_agent BLOB, accept BLOB, origin BLOB)");
    rows_prepare(rows, "INSERT INTO groups VALUES (?,?)", "ii");
    for (const struct list_node *link = model->groups.by_use.first; link; link = link->next) {
        const struct group *group = LIST_ITEM(link, struct group, listed);
        if (groups_is_wide(&model->groups, model->settings, group->scope))
            rows_put(rows, (union cell[]){{group->scope}, {(int64_t)group->requests}});
    }

    rows_prepare(rows, "INSERT INTO profiles VALUES (?,?,?,?,?)", "bbbbb");
    for (uint32_t slot = 1; slot < references->profiles.end; slot++) {
        uint32_t id = ((const struct referred_profile *)table_at(&references->profiles, slot))->id;
        struct span values[VARY_HEADER_COUNT];
        if (profiles_select(&model->profiles, VARY_OTHER - 1, id, id, values))
            rows_put(rows, (union cell[]){{.b = values[0]},
                                          {.b = values[1]},
                                          {.b = values[2]},
                                          {.b = values[3]},
                                          {.b = values[4]}});
    }
}

/* Format 1 has every group. Later ones have only the wide. */
void clients_load(struct rows *rows, struct model *model, int64_t version)
{
    union cell row[ROW_MOST_CELLS];
    rows_prepare(rows, "SELECT * FROM groups", "ii");
    while (rows_get(rows, row)) {
        struct group *group = groups_obtain(&model->groups, (uint32_t)row[0].i);
        group->requests = (uint64_t)row[1].i;
        group->is_wide = version > 1;
    }
    if (version == 1)
        groups_recognize(&model->groups, model->settings);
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
