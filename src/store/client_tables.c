/* What the model knows of those who ask: groups, header values, and the fleet's senders. */
#include "store/format.h"

static void save_groups(struct saving *saving)
{
    const struct model *model = saving->engine->model;
    for (const struct list_node *link = model->groups.by_use.first; link; link = link->next) {
        const struct group *group = LIST_ITEM(link, struct group, listed);
        if (groups_is_wide(&model->groups, model->settings, group->scope))
            saving_put(saving, (union cell[]){{group->scope}, {(int64_t)group->requests}});
    }
}

/* Format 1 has every group. Later ones have only the wide. */
static void load_groups(struct loading *loading)
{
    struct model *model = loading->engine->model;
    for (const union cell *row; (row = loading_next(loading));) {
        struct group *group = groups_obtain(&model->groups, (uint32_t)row[0].i);
        group->requests = (uint64_t)row[1].i;
        group->is_wide = loading->version > 1;
    }
    if (loading->version == 1)
        groups_recognize(&model->groups, model->settings);
}

const struct saved_table saved_groups = {
    .name = "groups",
    .since = 1,
    .columns = {COLUMN(scope, INTEGER), COLUMN(requests, INTEGER)},
    .save = save_groups,
    .load = load_groups,
};

static void save_profiles(struct saving *saving)
{
    const struct table *referred = &saving->references.profiles;
    for (uint32_t slot = 1; slot < referred->end; slot++) {
        uint32_t id = ((const struct referred_profile *)table_at(referred, slot))->id;
        struct span values[VARY_HEADER_COUNT];
        if (profiles_select(&saving->engine->model->profiles, VARY_OTHER - 1, id, id, values))
            saving_put(saving, (union cell[]){{.b = values[0]},
                                              {.b = values[1]},
                                              {.b = values[2]},
                                              {.b = values[3]},
                                              {.b = values[4]}});
    }
}

static void load_profiles(struct loading *loading)
{
    for (const union cell *row; (row = loading_next(loading));)
        profiles_intern(&loading->engine->model->profiles,
                        (struct span[]){row[0].b, row[1].b, row[2].b, row[3].b, row[4].b});
}

const struct saved_table saved_profiles = {
    .name = "profiles",
    .since = 1,
    .columns = {COLUMN(accept_encoding, BLOB), COLUMN(accept_language, BLOB),
                COLUMN(user_agent, BLOB), COLUMN(accept, BLOB), COLUMN(origin, BLOB)},
    .save = save_profiles,
    .load = load_profiles,
};

static void save_senders(struct saving *saving)
{
    const struct senders *senders = &saving->engine->model->senders;
    for (size_t i = 0; i < senders->count; i++) {
        struct batch_head head = senders->latest[i];
        saving_put(saving, (union cell[]){{(int64_t)head.sender}, {(int64_t)head.sequence}});
    }
}

static void load_senders(struct loading *loading)
{
    for (const union cell *row; (row = loading_next(loading));)
        senders_note(&loading->engine->model->senders,
                     (struct batch_head){(uint64_t)row[0].i, (uint64_t)row[1].i});
}

/* Only the model of a daemon that has been in a fleet has this table. */
const struct saved_table saved_senders = {
    .name = "senders",
    .since = 1,
    .is_omitted_if_empty = true,
    .columns = {COLUMN(sender, INTEGER), COLUMN(sequence, INTEGER)},
    .save = save_senders,
    .load = load_senders,
};
