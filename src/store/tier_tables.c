/* The long-term tier, from the bottom up, and its classifier's cases. */
#include "store/format.h"

#include "base/alloc.h"

struct engine *engine_named(struct engine *first, struct span name)
{
    if (!name.length)
        return first;
    for (struct engine *engine = first; engine; engine = engine->next) {
        const char *own = engine->settings.squid_name;
        if (own && span_equal(name, span_of(own)))
            return engine;
    }
    return NULL;
}

static void save_members(struct rows *rows, struct tier *tier, struct references *references)
{
    struct squid_state *squid = tier->squid;
    for (const struct list_node *link = tier->order.first; link; link = link->next) {
        const struct member *member = LIST_ITEM(link, struct member, listed);
        const struct object *object = objects_get(&squid->model->objects, member->object);
        if (!object || !object_lasts(object))
            continue;
        const struct holding *holding =
            holdings_of_variant(&squid->holdings, member->object, member->variant);
        uint32_t now_s = model_now_s(squid->model);
        bool fresh = holding_is_fresh(holding, member->variant, now_s);
        rows_put(rows, (union cell[]){{.b = span_of(squid->settings->squid_name)},
                                      {member->object},
                                      {member->size},
                                      {references_add_profile(references, squid->model,
                                                              member->profile, object->vary)},
                                      {member->variant},
                                      {member->earned},
                                      {fresh ? holding->until_s - now_s : 0},
                                      {holding->state == HOLDING_LONG_TERM}});
    }
}

static void save_cases(struct rows *rows, const struct tier *tier)
{
    const struct classifier *classifier = &tier->classifier;
    size_t count = MIN_OF(classifier->case_count, classifier->most_cases);
    for (size_t i = classifier->case_count - count; i < classifier->case_count; i++) {
        const struct svm_case *known = &classifier->cases[i % classifier->most_cases];
        union cell row[2 + SVM_FEATURES] = {{.b = span_of(tier->squid->settings->squid_name)},
                                            {known->positive}};
        for (size_t j = 0; j < SVM_FEATURES; j++)
            row[2 + j].r = known->features[j];
        rows_put(rows, row);
    }
}

void tier_save(struct rows *rows, struct engine *engine, struct references *references)
{
    rows_execute(rows,
                 "CREATE TABLE members (squid TEXT, object INTEGER, size INTEGER, "
                 "profile INTEGER, variant INTEGER, earned INTEGER, fresh_s INTEGER, "
                 "copied INTEGER);"
                 "CREATE TABLE cases (squid TEXT, positive INTEGER, bias REAL, frequency REAL, "
                 "size REAL, rank REAL, gap REAL, fetch_time REAL)");
    rows_prepare(rows, "INSERT INTO members VALUES (?,?,?,?,?,?,?,?)", "tiiiiiii");
    for (struct engine *each = engine; each; each = each->next)
        save_members(rows, &each->tier, references);
    rows_prepare(rows, "INSERT INTO cases VALUES (?,?,?,?,?,?,?,?)", "tirrrrrr");
    for (struct engine *each = engine; each; each = each->next)
        save_cases(rows, &each->tier);
}

void tier_load(struct rows *rows, struct engine *engine, const struct renumbering *ids,
               int64_t downtime_s)
{
    union cell row[ROW_MOST_CELLS];
    rows_prepare(rows, "SELECT * FROM members", "tiiiiiii");
    while (rows_get(rows, row)) {
        struct member member = {.object = renumbered(ids, engine->model, row[1].i),
                                .size = (uint32_t)row[2].i,
                                .profile = (uint32_t)row[3].i,
                                .variant = (uint16_t)row[4].i,
                                .earned = row[5].i != 0};
        /* The model did not age while the daemon was down, but Squid's copies did. */
        int64_t fresh_s = (int64_t)(uint32_t)row[6].i - downtime_s;
        struct engine *owner = engine_named(engine, row[0].b);
        if (member.object && owner)
            tier_restore(&owner->tier, &member, (uint32_t)MAX_OF(fresh_s, 0), row[7].i != 0);
    }

    rows_prepare(rows, "SELECT * FROM cases", "tirrrrrr");
    while (rows_get(rows, row)) {
        struct engine *owner = engine_named(engine, row[0].b);
        if (!owner)
            continue;
        struct classifier *classifier = &owner->tier.classifier;
        struct svm_case *known =
            &classifier->cases[classifier->case_count++ % classifier->most_cases];
        known->positive = row[1].i != 0;
        for (size_t j = 0; j < SVM_FEATURES; j++)
            known->features[j] = (float)fmin(fmax(row[2 + j].r, -1e3), 1e3);
        classifier->trained_count = classifier->case_count;
    }
}
