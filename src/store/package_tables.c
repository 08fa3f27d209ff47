/* The repositories that each Squid's machines use, and the packages that they take. */
#include "store/format.h"

#include "base/alloc.h"
#include "engine/model/guard.h"
#include "engine/source/package.h"

#include <endian.h>

enum {
    WORD_BYTES = 8,
    PART_BYTES = 2 * WORD_BYTES, /* its folder and its digest, big-endian */
};

static struct repositories *repositories_of(struct engine *engine)
{
    return package_repositories(engine->sources.states[SOURCE_PACKAGE]);
}

/* These URLs need no storable reply of their own, but every ban holds for them. */
static bool may_be_written(const struct model *model, const char *text)
{
    struct url url;
    const struct object *known =
        objects_get(&model->objects, objects_find(&model->objects, span_of(text)));
    return !guard_url_bans(model, text, &url) &&
           !(known && known->flags & (OBJECT_AUTHORIZED | OBJECT_PRIVATE));
}

static bool is_saved(const struct model *model, const struct repository *repository)
{
    return repository && repository->is_open && may_be_written(model, repository->url);
}

static void save_repositories(struct saving *saving)
{
    struct engine *engine = saving->engine;
    uint32_t now_s = model_now_s(engine->model);
    FOR_REPOSITORIES (repository, repositories_of(engine)) {
        if (!is_saved(engine->model, repository))
            continue;
        uint64_t words[2 * REPOSITORY_MOST_PARTS];
        for (size_t i = 0; i < repository->part_count; i++) {
            words[2 * i] = htobe64(repository->parts[i].folder);
            words[2 * i + 1] = htobe64(repository->parts[i].digest);
        }
        saving_put(saving, (union cell[]){
                               {.b = span_of(repository->url)},
                               {repository->url_habits},
                               {repository->has_packages},
                               {now_s - repository->used_s},
                               {now_s - repository->changed_s},
                               {.b = {(const char *)words, repository->part_count * PART_BYTES}},
                           });
    }
}

static void load_repository(struct repositories *all, const union cell *row)
{
    struct repository *repository = repositories_obtain(all, row[0].b);
    if (!repository)
        return;
    repository->is_open = true;
    repository->url_habits = (unsigned)row[1].i;
    repository->has_packages = row[2].i != 0;
    repository->used_s = model_now_s(all->model) - (uint32_t)row[3].i;
    repository->changed_s = model_now_s(all->model) - (uint32_t)row[4].i;
    size_t count = MIN_OF(row[5].b.length / PART_BYTES, REPOSITORY_MOST_PARTS);
    repository->part_count = MAX_OF(repository->part_count, count);
    struct span words = row[5].b;
    for (size_t i = 0; i < count; i++) {
        repository->parts[i].folder = rows_take_word(&words);
        repository->parts[i].digest = rows_take_word(&words);
    }
}

static void load_repositories(struct loading *loading)
{
    for (const union cell *row; (row = loading_next(loading));)
        load_repository(repositories_of(loading->engine), row);
}

const struct saved_table saved_repositories = {
    .name = "repositories",
    .since = 2,
    .is_per_squid = true,
    .columns = {COLUMN(url, TEXT), COLUMN(url_habits, INTEGER), COLUMN(has_packages, INTEGER),
                COLUMN(unused_s, INTEGER), COLUMN(unchanged_s, INTEGER), COLUMN(parts, BLOB)},
    .save = save_repositories,
    .load = load_repositories,
};

static void save_packages(struct saving *saving)
{
    struct engine *engine = saving->engine;
    const struct repositories *all = repositories_of(engine);
    FOR_PACKAGES (package, all) {
        const struct repository *owner =
            package->update_url ? repositories_find(all, package->scope) : NULL;
        bool has_update =
            is_saved(engine->model, owner) && may_be_written(engine->model, package->update_url);
        saving_put(saving, (union cell[]){
                               {(int64_t)package->scope},
                               {(int64_t)package->file.key},
                               {package->file.family},
                               {.b = span_of(package->file.version)},
                               {model_now_s(engine->model) - package->taken_s},
                               {package->untaken},
                               {.b = span_of(has_update ? package->update_url : NULL)},
                               {package->update_size},
                           });
    }
}

static void load_package(struct repositories *all, const union cell *row)
{
    struct package_file file = {.key = (uint64_t)row[1].i,
                                .family = row[2].i == FAMILY_RPM ? FAMILY_RPM : FAMILY_APT};
    if (!span_copy_to(row[3].b, file.version, sizeof file.version))
        return;
    struct package *package = repositories_want(all, (uint64_t)row[0].i, &file);
    package->taken_s = model_now_s(all->model) - (uint32_t)row[4].i;
    package->untaken = (uint32_t)row[5].i;
    repositories_set_update(all, package, row[6].b, (uint64_t)row[7].i);
}

static void load_packages(struct loading *loading)
{
    for (const union cell *row; (row = loading_next(loading));)
        load_package(repositories_of(loading->engine), row);
}

const struct saved_table saved_packages = {
    .name = "packages",
    .since = 2,
    .is_per_squid = true,
    .columns = {COLUMN(scope, INTEGER), COLUMN(name, INTEGER), COLUMN(family, INTEGER),
                COLUMN(version, TEXT), COLUMN(untaken_s, INTEGER), COLUMN(untaken, INTEGER),
                COLUMN(update_url, TEXT), COLUMN(update_size, INTEGER)},
    .save = save_packages,
    .load = load_packages,
};
