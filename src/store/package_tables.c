/* The repositories that each Squid's machines use, the packages that they take, and their updates.
 */
#include "store/format.h"

#include "base/alloc.h"
#include "engine/model/guard.h"
#include "engine/source/package.h"

#include <endian.h>

enum {
    WORD_BYTES = 8,
    LIST_BYTES = 2 * WORD_BYTES, /* its id and its edition, big-endian */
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

static void save_repository(struct saving *saving, const struct repositories *all,
                            const struct repository *repository)
{
    uint32_t now_s = model_now_s(all->model);
    uint64_t lists[2 * REPOSITORY_MOST_LISTS];
    for (size_t i = 0; i < repository->list_count; i++) {
        const struct package_list *list = &repository->lists[i];
        /* Streams are not saved, so their file is read again. */
        bool is_read = list->read_serial == repository->serial &&
                       (!list->url || list->kind == repository->ecosystem->list_kind);
        lists[2 * i] = htobe64(list->id);
        lists[2 * i + 1] = htobe64(is_read ? list->read_edition : 0);
    }
    uint64_t companions[REPOSITORIES_MOST];
    size_t count = 0;
    FOR_REPOSITORIES_IN (companion, all, &repository->companions)
        companions[count++] = htobe64(companion->key);
    bool has_mirror = repository->mirror && may_be_written(all->model, repository->mirror);
    saving_put(saving, (union cell[]){
                           {.b = span_of(repository->url)},
                           {repository->url_habits},
                           {repository->has_packages},
                           {now_s - repository->used_s},
                           {now_s - repository->changed_s},
                           {.b = {(const char *)lists, repository->list_count * LIST_BYTES}},
                           {.b = {(const char *)companions, count * WORD_BYTES}},
                           {repository->preference},
                           {.b = span_of(has_mirror ? repository->mirror : NULL)},
                           {repository->mirror_standing},
                           {(int64_t)repository->other_origin},
                           {(int64_t)repository->served.count},
                           {(int64_t)repository->served.bytes},
                       });
}

static void save_repositories(struct saving *saving)
{
    const struct repositories *all = repositories_of(saving->engine);
    FOR_REPOSITORIES (repository, all)
        if (is_saved(all->model, repository))
            save_repository(saving, all, repository);
}

/* Each pair is linked by the later of its two rows. */
static void load_companions(struct repositories *all, struct repository *repository,
                            struct span keys)
{
    while (keys.length >= WORD_BYTES) {
        struct repository *companion = repositories_find(all, rows_take_word(&keys));
        if (!companion || companion->ecosystem != repository->ecosystem)
            continue;
        repository_set_put(&repository->companions, companion->slot, true);
        repository_set_put(&companion->companions, repository->slot, true);
    }
}

static void load_repository(struct repositories *all, const union cell *row, bool is_resolved)
{
    struct repository *repository = repositories_obtain(all, row[0].b);
    if (!repository)
        return;
    repository->is_open = true;
    repository->url_habits = (unsigned)row[1].i;
    repository->has_packages = row[2].i != 0;
    repository->used_s = model_now_s(all->model) - (uint32_t)row[3].i;
    repository->changed_s = model_now_s(all->model) - (uint32_t)row[4].i;
    for (struct span words = row[5].b; words.length >= LIST_BYTES;) {
        struct package_list *list = repository_list(repository, rows_take_word(&words), true);
        uint64_t edition = rows_take_word(&words);
        if (list)
            list->read_edition = edition;
    }
    load_companions(all, repository, row[6].b);
    repository->preference = (uint32_t)row[7].i;
    repositories_set_text(all, &repository->mirror, row[8].b);
    repository->mirror_standing = (int16_t)row[9].i;
    repository->other_origin = (uint64_t)row[10].i;
    repository->served = (struct tally){(uint64_t)row[11].i, (uint64_t)row[12].i};
    if (!is_resolved)
        repository_want_more(all, repository);
}

static void load_repositories(struct loading *loading)
{
    for (const union cell *row; (row = loading_next(loading));)
        load_repository(repositories_of(loading->engine), row, loading->version >= 3);
}

const struct saved_table saved_repositories = {
    .name = "repositories",
    .since = 2,
    .is_per_squid = true,
    .columns = {COLUMN(url, TEXT), COLUMN(url_habits, INTEGER), COLUMN(has_packages, INTEGER),
                COLUMN(unused_s, INTEGER), COLUMN(unchanged_s, INTEGER), COLUMN(parts, BLOB),
                COLUMN_SINCE(companions, BLOB, 3), COLUMN_SINCE(preference, INTEGER, 3),
                COLUMN_SINCE(mirror, TEXT, 3), COLUMN_SINCE(mirror_standing, INTEGER, 3),
                COLUMN_SINCE(other_origin, INTEGER, 3), COLUMN_SINCE(served, INTEGER, 3),
                COLUMN_SINCE(served_bytes, INTEGER, 3)},
    .save = save_repositories,
    .load = load_repositories,
};

static int64_t epoch_cell(const struct release *release)
{
    return release->file.has_epoch ? (int64_t)release->file.epoch : -1;
}

/* From three cells: its epoch or -1, its stream, and whether it is resolved. */
static void load_release(struct release *release, const union cell *cells)
{
    release->file.has_epoch = cells[0].i >= 0;
    release->file.epoch = (uint32_t)cells[0].i;
    release->stream = (uint64_t)cells[1].i;
    release->is_resolved = cells[2].i != 0;
}

/* Updates have had a table of their own since format 3. */
static void save_packages(struct saving *saving)
{
    const struct repositories *all = repositories_of(saving->engine);
    FOR_PACKAGES (package, all) {
        const struct release *taken = &package->taken;
        if (package_was_taken(package))
            saving_put(saving, (union cell[]){
                                   {(int64_t)package->scope},
                                   {(int64_t)taken->file.key},
                                   {ecosystem_position(taken->file.ecosystem)},
                                   {.b = span_of(taken->file.version)},
                                   {model_now_s(all->model) - package->taken_s},
                                   {package->untaken},
                                   {.b = {0}},
                                   {0},
                                   {epoch_cell(taken)},
                                   {(int64_t)taken->stream},
                                   {taken->is_resolved},
                               });
    }
}

static void load_package(struct repositories *all, const union cell *row, int64_t version)
{
    struct release taken = {
        .file = {.key = (uint64_t)row[1].i, .ecosystem = ecosystem_at((uint64_t)row[2].i)}};
    if (!taken.file.ecosystem ||
        !span_copy_to(row[3].b, taken.file.version, sizeof taken.file.version))
        return;
    if (version >= 3)
        load_release(&taken, row + 8);
    struct package *package = repositories_obtain_package(all, (uint64_t)row[0].i, &taken.file);
    package->taken = taken;
    package->taken_s = model_now_s(all->model) - (uint32_t)row[4].i;
    package->untaken = (uint32_t)row[5].i;
    struct package_file file;
    if (package_file_from_url(row[6].b, &file) && file.ecosystem == taken.file.ecosystem) {
        struct update *update = repositories_set_update(all, package, row[6].b);
        update->release.file = file;
        update->expected.size = (uint32_t)row[7].i;
    }
}

static void load_packages(struct loading *loading)
{
    for (const union cell *row; (row = loading_next(loading));)
        load_package(repositories_of(loading->engine), row, loading->version);
}

const struct saved_table saved_packages = {
    .name = "packages",
    .since = 2,
    .is_per_squid = true,
    .columns = {COLUMN(scope, INTEGER), COLUMN(name, INTEGER), COLUMN(family, INTEGER),
                COLUMN(version, TEXT), COLUMN(untaken_s, INTEGER), COLUMN(untaken, INTEGER),
                COLUMN(update_url, TEXT), COLUMN(update_size, INTEGER),
                COLUMN_SINCE(epoch, INTEGER, 3), COLUMN_SINCE(stream, INTEGER, 3),
                COLUMN_SINCE(is_resolved, INTEGER, 3)},
    .save = save_packages,
    .load = load_packages,
};

static void save_updates(struct saving *saving)
{
    const struct repositories *all = repositories_of(saving->engine);
    FOR_PACKAGES (package, all) {
        const struct update *update = package->update;
        if (update && is_saved(all->model, repositories_find(all, package->scope)) &&
            may_be_written(all->model, update->url))
            saving_put(saving, (union cell[]){
                                   {(int64_t)package->scope},
                                   {.b = span_of(update->url)},
                                   {(int64_t)update->expected.size},
                                   {(int64_t)update->expected.digest},
                                   {update->state},
                                   {model_now_s(all->model) - update->found_s},
                                   {(int64_t)update->cause.key},
                                   {(int64_t)update->cause.id},
                                   {epoch_cell(&update->release)},
                                   {(int64_t)update->release.stream},
                                   {update->release.is_resolved},
                                   {update->expected.digest_kind},
                               });
    }
}

static void load_update(struct repositories *all, const union cell *row)
{
    const struct repository *repository = repositories_find(all, (uint64_t)row[0].i);
    struct package_file file;
    if (!repository || !package_file_from_url(row[1].b, &file) ||
        file.ecosystem != repository->ecosystem)
        return;
    struct update *update = repositories_set_update(
        all, repositories_obtain_package(all, repository->key, &file), row[1].b);
    update->release.file = file;
    update->expected =
        (struct expected_reply){.size = (uint32_t)row[2].i,
                                .digest = (uint64_t)row[3].i,
                                .digest_kind = (uint8_t)((uint64_t)row[11].i % (DIGEST_MD5 + 1))};
    /* The operator may have restarted inkling so that it would no longer be refused. */
    update->state = row[4].i == UPDATE_FETCHED ? UPDATE_FETCHED
                    : row[4].i == UPDATE_TAKEN ? UPDATE_TAKEN
                                               : UPDATE_WAITING;
    update->found_s -= (uint32_t)row[5].i;
    update->cause = (struct cause){(uint64_t)row[6].i, (uint64_t)row[7].i};
    load_release(&update->release, row + 8);
}

static void load_updates(struct loading *loading)
{
    for (const union cell *row; (row = loading_next(loading));)
        load_update(repositories_of(loading->engine), row);
}

const struct saved_table saved_updates = {
    .name = "updates",
    .since = 3,
    .is_per_squid = true,
    .columns = {COLUMN(scope, INTEGER), COLUMN(url, TEXT), COLUMN(size, INTEGER),
                COLUMN(digest, INTEGER), COLUMN(state, INTEGER), COLUMN(known_s, INTEGER),
                COLUMN(cause_name, INTEGER), COLUMN(cause_version, INTEGER), COLUMN(epoch, INTEGER),
                COLUMN(stream, INTEGER), COLUMN(is_resolved, INTEGER),
                COLUMN(digest_kind, INTEGER)},
    .save = save_updates,
    .load = load_updates,
};

static void save_installed(struct saving *saving)
{
    const struct name_set *installed = &repositories_of(saving->engine)->installed;
    for (size_t i = 0; i < installed->count; i++)
        saving_put(saving, (union cell[]){{(int64_t)installed->items[i]}});
}

static void load_installed(struct loading *loading)
{
    for (const union cell *row; (row = loading_next(loading));)
        name_set_add(&repositories_of(loading->engine)->installed, (uint64_t)row[0].i);
}

const struct saved_table saved_installed = {
    .name = "installed",
    .since = 3,
    .is_per_squid = true,
    .columns = {COLUMN(name, INTEGER)},
    .save = save_installed,
    .load = load_installed,
};
