/* The long-term tier, from the bottom up, and its classifier's cases. */
#include "store/format.h"

#include "base/alloc.h"

static void save_members(struct saving *saving)
{
    struct tier *tier = &saving->engine->tier;
    for (const struct list_node *link = tier->order.first; link; link = link->next) {
        const struct member *member = LIST_ITEM(link, struct member, listed);
        const struct object *object = objects_get(&tier->model->objects, member->object);
        if (!object || !object_lasts(object))
            continue;
        const struct holding *holding =
            holdings_of_variant(tier->holdings, member->object, member->variant);
        uint32_t now_s = model_now_s(tier->model);
        bool fresh = holding_is_fresh(holding, member->variant, now_s);
        uint32_t profile =
            references_add_profile(&saving->references, tier->model, member->profile, object->vary);
        saving_put(saving, (union cell[]){{member->object},
                                          {member->size},
                                          {profile},
                                          {member->variant},
                                          {member->earned},
                                          {fresh ? holding->until_s - now_s : 0},
                                          {holding->state == HOLDING_LONG_TERM}});
    }
}

static void load_members(struct loading *loading)
{
    for (const union cell *row; (row = loading_next(loading));) {
        struct member member = {.object =
                                    renumbered(&loading->ids, loading->engine->model, row[0].i),
                                .size = (uint32_t)row[1].i,
                                .profile = (uint32_t)row[2].i,
                                .variant = (uint16_t)row[3].i,
                                .earned = row[4].i != 0};
        /* The model did not age while the daemon was down, but Squid's copies did. */
        int64_t fresh_s = (int64_t)(uint32_t)row[5].i - loading->downtime_s;
        if (member.object)
            tier_restore(&loading->engine->tier, &member, (uint32_t)MAX_OF(fresh_s, 0),
                         row[6].i != 0);
    }
}

const struct saved_table saved_members = {
    .name = "members",
    .since = 1,
    .is_per_squid = true,
    .columns = {COLUMN(object, INTEGER), COLUMN(size, INTEGER), COLUMN(profile, INTEGER),
                COLUMN(variant, INTEGER), COLUMN(earned, INTEGER), COLUMN(fresh_s, INTEGER),
                COLUMN(copied, INTEGER)},
    .save = save_members,
    .load = load_members,
};

static void save_cases(struct saving *saving)
{
    const struct classifier *classifier = &saving->engine->tier.classifier;
    size_t count = MIN_OF(classifier->case_count, classifier->most_cases);
    for (size_t i = classifier->case_count - count; i < classifier->case_count; i++) {
        const struct svm_case *known = &classifier->cases[i % classifier->most_cases];
        union cell row[1 + SVM_FEATURES] = {{known->positive}};
        for (size_t j = 0; j < SVM_FEATURES; j++)
            row[1 + j].r = known->features[j];
        saving_put(saving, row);
    }
}

static void load_cases(struct loading *loading)
{
    for (const union cell *row; (row = loading_next(loading));) {
        struct classifier *classifier = &loading->engine->tier.classifier;
        struct svm_case *known =
            &classifier->cases[classifier->case_count++ % classifier->most_cases];
        known->positive = row[0].i != 0;
        for (size_t j = 0; j < SVM_FEATURES; j++)
            known->features[j] = (float)fmin(fmax(row[1 + j].r, -1e3), 1e3);
        classifier->trained_count = classifier->case_count;
    }
}

const struct saved_table saved_cases = {
    .name = "cases",
    .since = 1,
    .is_per_squid = true,
    .columns = {COLUMN(positive, INTEGER), COLUMN(bias, REAL), COLUMN(frequency, REAL),
                COLUMN(size, REAL), COLUMN(rank, REAL), COLUMN(gap, REAL),
                COLUMN(fetch_time, REAL)},
    .save = save_cases,
    .load = load_cases,
};
