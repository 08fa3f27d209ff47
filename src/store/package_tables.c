#include "store/package_tables.h"

#include "base/alloc.h"
#include "engine/model/guard.h"
#include "engine/source/packages/repositories.h"
#include "store/format.h"

#include <endian.h>

#define REPOSITORY_TYPES "ttiiiib"
#define PACKAGE_TYPES "tiiitiiti"

enum {
    WORD_BYTES = 8,
    PART_BYTES = 2 * WORD_BYTES, /* its folder and its digest, big-endian */
};

static struct repositories *repositories_of(struct engine *engine)
{
    return engine ? engine->sources.guesser.repositories : NULL;
}

/* These URLs need no storable reply of their own, but every ban holds for them. */
static bool may_be_written(const struct model *model, const char *text)
{
    struct url url;
    const struct object *known =
        objects_get(&model->objects, objects_find(&model->objects, span_of(text)));
    return guard_check_url(model, text, &url) == VERDICT_PASS &&
           !(known && known->flags & (OBJECT_AUTHORIZED | OBJECT_PRIVATE));
}

static bool is_saved(const struct model *model, const struct repository *repository)
{
    return repository && repository->is_open && may_be_written(model, repository->url);
}

static void save_repositories(struct rows *rows, struct engine *engine)
{
    uint32_t now_s = model_now_s(engine->model);
    FOR_REPOSITORIES (repository, repositories_of(engine)) {
        if (!is_saved(engine->model, repository))
            continue;
        uint64_t words[2 * REPOSITORY_MOST_PARTS];
        for (size_t i = 0; i < repository->part_count; i++) {
            words[2 * i] = htobe64(repository->parts[i].folder);
            words[2 * i + 1] = htobe64(repository->parts[i].digest);
        }
        rows_put(rows, (union cell[]){
                           {.b = span_of(engine->settings.squid_name)},
                           {.b = span_of(repository->url)},
                           {repository->url_habits},
                           {repository->has_packages},
                           {now_s - repository->used_s},
                           {now_s - repository->changed_s},
                           {.b = {(const char *)words, repository->part_count * PART_BYTES}},
                       });
    }
}

static void save_packages(struct rows *rows, struct engine *engine)
{
    const struct repositories *all = repositories_of(engine);
    FOR_PACKAGES (package, all) {
        const struct repository *owner =
            package->update_url ? repositories_find(all, package->scope) : NULL;
        bool has_update =
            is_saved(engine->model, owner) && may_be_written(engine->model, package->update_url);
        rows_put(rows, (union cell[]){
                           {.b = span_of(engine->settings.squid_name)},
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

void packages_save(struct rows *rows, struct engine *first)
{
    rows_execute(rows, "CREATE TABLE repositories (squid TEXT, url TEXT, url_habits INTEGER, "
                       "has_packages INTEGER, unused_s INTEGER, unchanged_s INTEGER, parts BLOB);"
                       "CREATE TABLE packages (squid TEXT, scope INTEGER, name INTEGER, "
                       "family INTEGER, version TEXT, untaken_s INTEGER, untaken INTEGER, "
                       "update_url TEXT, update_size INTEGER)");
    rows_prepare(rows, "INSERT INTO repositories VALUES (?,?,?,?,?,?,?)", REPOSITORY_TYPES);
    for (struct engine *each = first; each; each = each->next)
        save_repositories(rows, each);
    rows_prepare(rows, "INSERT INTO packages VALUES (?,?,?,?,?,?,?,?,?)", PACKAGE_TYPES);
    for (struct engine *each = first; each; each = each->next)
        save_packages(rows, each);
}

static void load_repository(struct repositories *all, const union cell *row)
{
    struct repository *repository = repositories_obtain(all, row[1].b);
    if (!repository)
        return;
    repository->is_open = true;
    repository->url_habits = (unsigned)row[2].i;
    repository->has_packages = row[3].i != 0;
    repository->used_s = model_now_s(all->model) - (uint32_t)row[4].i;
    repository->changed_s = model_now_s(all->model) - (uint32_t)row[5].i;
    size_t count = MIN_OF(row[6].b.length / PART_BYTES, REPOSITORY_MOST_PARTS);
    repository->part_count = MAX_OF(repository->part_count, count);
    struct span words = row[6].b;
    for (size_t i = 0; i < count; i++) {
        repository->parts[i].folder = rows_take_word(&words);
        repository->parts[i].digest = rows_take_word(&words);
    }
}

static void load_package(struct repositories *all, const union cell *row)
{
    struct package_file file = {.key = (uint64_t)row[2].i,
                                .family = row[3].i == FAMILY_RPM ? FAMILY_RPM : FAMILY_APT};
    if (!span_copy_to(row[4].b, file.version, sizeof file.version))
        return;
    struct package *package = repositories_want(all, (uint64_t)row[1].i, &file);
    package->taken_s = model_now_s(all->model) - (uint32_t)row[5].i;
    package->untaken = (uint32_t)row[6].i;
    repositories_set_update(all, package, row[7].b, (uint64_t)row[8].i);
}

static void load_table(struct rows *rows, struct engine *first,
                       void (*load)(struct repositories *all, const union cell *row))
{
    for (union cell row[ROW_MOST_CELLS]; rows_get(rows, row);) {
        struct repositories *all = repositories_of(engine_named(first, row[0].b));
        if (all)
            load(all, row);
    }
}

void packages_load(struct rows *rows, struct engine *first)
{
    if (!rows_has_table(rows, "repositories"))
        return;
    rows_prepare(rows, "SELECT * FROM repositories", REPOSITORY_TYPES);
    load_table(rows, first, load_repository);
    rows_prepare(rows, "SELECT * FROM packages", PACKAGE_TYPES);
    load_table(rows, first, load_package);
}
