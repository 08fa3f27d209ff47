#include "engine/source/packages/repositories.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "wire/read/package/updates.h"

#include <stdlib.h>

enum {
    MACHINE_SLOTS = 1024,
    EVICTION_SAMPLE = 16,
    MEMORY_DIVISOR = 16, /* of model.memory */
    PACKAGE_BYTES = 256, /* with the URL of an update */
    WORD_BITS = 64,
};

struct machine {
    uint64_t key;
    uint64_t uses[REPOSITORIES_MOST / WORD_BITS]; /* a bit for each slot */
};

void repositories_init(struct repositories *all, const struct model *model,
                       const struct settings *settings)
{
    *all = (struct repositories){.model = model, .settings = settings};
    table_init(&all->packages, sizeof(struct package));
    all->machines = DIRECT_TABLE_OF(struct machine, key, MACHINE_SLOTS);
}

void repositories_free(struct repositories *all)
{
    FOR_PACKAGES (package, all)
        free(package->update_url);
    table_free(&all->packages);
    all->packages = (struct table){0};
    FOR_REPOSITORIES (repository, all)
        repositories_remove(all, repository);
    direct_table_free(&all->machines);
}

size_t repositories_memory(const struct repositories *all)
{
    return all->count * sizeof(struct repository) + table_memory(&all->packages) + all->text_bytes +
           direct_table_memory(&all->machines);
}

void repositories_set_text(struct repositories *all, char **field, struct span text)
{
    char *copy = text.length ? span_copy(text) : NULL;
    all->text_bytes += span_of(copy).length - span_of(*field).length;
    free(*field);
    *field = copy;
}

/* Packages */

static uint64_t package_key(const struct repositories *all, uint64_t scope, uint64_t file_key)
{
    return hash_mix(hash_mix(scope ^ all->model->seed) ^ file_key) | 1;
}

struct package *repositories_find_package(const struct repositories *all, uint64_t scope,
                                          uint64_t file_key)
{
    return table_get(&all->packages, package_key(all, scope, file_key));
}

void repositories_set_update(struct repositories *all, struct package *package, struct span url,
                             uint64_t size)
{
    all->update_count += (size_t)(url.length > 0) - (package->update_url != NULL);
    repositories_set_text(all, &package->update_url, url);
    package->update_size = (uint32_t)MIN_OF(size, UINT32_MAX);
    package->update_object = 0;
    package->offer_s = 0;
    package->offer_count = 0;
}

static void remove_package(struct repositories *all, struct package *package)
{
    repositories_set_update(all, package, (struct span){0}, 0);
    table_remove(&all->packages, table_find(&all->packages, package->key));
}

static void evict_package(struct repositories *all)
{
    struct package *oldest = NULL;
    for (int seen = 0; !oldest || seen < EVICTION_SAMPLE; seen++) {
        all->hand = (all->hand + 1) % all->packages.end;
        struct package *package = table_peek(&all->packages, all->hand);
        if (package && (!oldest || package->taken_s < oldest->taken_s))
            oldest = package;
    }
    remove_package(all, oldest);
}

struct package *repositories_want(struct repositories *all, uint64_t scope,
                                  const struct package_file *file)
{
    uint64_t key = package_key(all, scope, file->key);
    size_t most =
        MIN_OF(all->settings->model_memory / MEMORY_DIVISOR / PACKAGE_BYTES + 1, PACKAGES_MOST);
    if (all->packages.count >= most && !table_find(&all->packages, key))
        evict_package(all);
    struct package *package = table_obtain(&all->packages, key);
    package->scope = scope;
    package->file = *file;
    return package;
}

static bool is_wanted(const struct repositories *all, const struct package *package)
{
    return package->untaken < PACKAGE_MOST_UNTAKEN &&
           model_now_s(all->model) - package->taken_s < PACKAGE_MEMORY_S;
}

struct wanted_packages *repositories_wanted(const struct repositories *all,
                                            const struct repository *repository)
{
    struct wanted_packages *wanted = alloc_zeroed(1, wanted_packages_bytes(all->packages.count));
    wanted->url_habits = repository->url_habits;
    FOR_PACKAGES (package, all)
        if (package->scope == repository->key && is_wanted(all, package))
            wanted->files[wanted->count++] = package->file;
    qsort(wanted->files, wanted->count, sizeof *wanted->files, package_file_compare_keys);
    return wanted;
}

/* Repositories */

struct span repository_folder(const struct repository *repository)
{
    return repository_root(span_of(repository->url), SPAN("/"));
}

/* Where the paths of its packages begin, or in a flat repository near there. */
static struct span package_root(const struct repository *repository)
{
    struct span url = span_of(repository->url);
    struct span root = repository_root(url, repository->family == FAMILY_APT ? SPAN("/dists/")
                                                                             : SPAN("/repodata/"));
    if (!root.length)
        root = repository_root(url, SPAN("/./"));
    return root.length ? root : repository_folder(repository);
}

static struct url parts_of(struct span text)
{
    struct url url = {0};
    url_parse(text, &url);
    return url;
}

static uint64_t origin_scope(struct span url, enum package_family family)
{
    return hash_span(parts_of(url).origin, family);
}

struct repository *repositories_find(const struct repositories *all, uint64_t key)
{
    FOR_REPOSITORIES (repository, all)
        if (repository->key == key)
            return repository;
    return NULL;
}

static size_t slot_of(const struct repositories *all, const struct repository *repository)
{
    size_t slot = 0;
    while (all->slots[slot] != repository)
        slot++;
    return slot;
}

static void remove_scope(struct repositories *all, uint64_t scope)
{
    FOR_PACKAGES (package, all)
        if (package->scope == scope)
            remove_package(all, package);
}

void repositories_remove(struct repositories *all, struct repository *repository)
{
    size_t slot = slot_of(all, repository);
    DIRECT_TABLE_FOR (struct machine, machine, &all->machines)
        machine->uses[slot / WORD_BITS] &= ~(UINT64_C(1) << slot % WORD_BITS);
    if (repository->has_packages)
        remove_scope(all, repository->key);
    for (size_t i = 0; i < repository->part_count; i++) {
        repositories_set_text(all, &repository->parts[i].url, (struct span){0});
        repositories_set_text(all, &repository->parts[i].cached_url, (struct span){0});
    }
    repositories_set_text(all, &repository->url, (struct span){0});
    free(repository);
    all->slots[slot] = NULL;
    all->count--;
}

/* One from which nothing is taken goes first. */
static void evict_repository(struct repositories *all)
{
    struct repository *least = all->slots[0];
    FOR_REPOSITORIES (each, all)
        if (each->has_packages == least->has_packages ? each->used_s < least->used_s
                                                      : least->has_packages)
            least = each;
    repositories_remove(all, least);
}

static void take(struct repositories *all, uint64_t scope, struct package_file file,
                 uint32_t taken_s)
{
    struct package *package = repositories_want(all, scope, &file);
    package->taken_s = taken_s;
    package->untaken = 0;
    struct package_file update;
    if (package_file_from_url(span_of(package->update_url), &update) &&
        package_version_compare(span_of(update.version), span_of(file.version)) <= 0)
        repositories_set_update(all, package, (struct span){0}, 0);
}

static struct repository *add_repository(struct repositories *all, uint64_t key, struct span url,
                                         enum package_family family)
{
    if (all->count == REPOSITORIES_MOST)
        evict_repository(all);
    struct repository *repository = alloc_zeroed(1, sizeof *repository);
    all->slots[slot_of(all, NULL)] = repository;
    all->count++;
    repository->key = key;
    repository->family = family;
    repository->url_habits = url_habits_usual(family);
    repository->used_s = repository->changed_s = model_now_s(all->model);
    /* Machines may have taken packages before any asked for this index. */
    uint64_t origin = origin_scope(url, family);
    FOR_PACKAGES (package, all)
        if (package->scope == origin) {
            take(all, key, package->file, package->taken_s);
            repository->has_packages = true;
        }
    return repository;
}

static bool ends_with(struct span text, struct span ending)
{
    return text.length >= ending.length &&
           span_equal(span_after(text, text.length - ending.length), ending);
}

struct repository *repositories_obtain(struct repositories *all, struct span url)
{
    bool is_rpm = ends_with(url, SPAN("/repodata/repomd.xml"));
    if (!is_rpm && !ends_with(url, SPAN("/InRelease")) && !ends_with(url, SPAN("/Release")))
        return NULL;
    /* Each list of packages has a small Release file beside it, which is no top index. */
    struct span folder = repository_root(url, SPAN("/"));
    if (!folder.length || url.length > REPOSITORY_URL_MOST_BYTES || span_has(url, '?') ||
        repository_root(url, SPAN("/binary-")).length)
        return NULL;
    uint64_t key = hash_span(folder, 0);
    struct repository *repository = repositories_find(all, key);
    if (!repository)
        repository = add_repository(all, key, url, is_rpm ? FAMILY_RPM : FAMILY_APT);
    repositories_set_text(all, &repository->url, url);
    if (is_rpm)
        repository_part(repository, folder, true);
    return repository;
}

struct span part_folder(struct span url)
{
    const struct span marks[] = {SPAN("/Packages.diff/"), SPAN("/by-hash/"), SPAN("/Packages"),
                                 SPAN("/repodata/")};
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        if (!url.length || !memmem(url.data, url.length, marks[i].data, marks[i].length))
            continue;
        struct span folder = repository_root(url, marks[i]);
        return i + 1 < COUNT_OF(marks) ? folder : repository_root(url, SPAN("/"));
    }
    return (struct span){0};
}

struct part *repository_part(struct repository *repository, struct span folder, bool add)
{
    uint64_t key = hash_span(folder, 0);
    for (size_t i = 0; i < repository->part_count; i++)
        if (repository->parts[i].folder == key)
            return &repository->parts[i];
    if (!add || repository->part_count == REPOSITORY_MOST_PARTS)
        return NULL;
    repository->is_listed = false;
    repository->parts[repository->part_count].folder = key;
    return &repository->parts[repository->part_count++];
}

void repositories_forget(struct repositories *all, struct span domain)
{
    FOR_REPOSITORIES (repository, all) {
        struct span url = span_of(repository->url);
        if (url_host_within(parts_of(url).host, domain)) {
            remove_scope(all, origin_scope(url, repository->family));
            repositories_remove(all, repository);
        }
    }
}

/* Machines */

static struct machine *machine_of(struct repositories *all, const struct request_event *request)
{
    uint64_t key =
        hash_span(request->headers[VARY_USER_AGENT], hash_span(request->client, all->model->seed));
    return direct_table_obtain(&all->machines, key);
}

void repositories_note_machine(struct repositories *all, struct repository *repository,
                               const struct request_event *request)
{
    size_t slot = slot_of(all, repository);
    machine_of(all, request)->uses[slot / WORD_BITS] |= UINT64_C(1) << slot % WORD_BITS;
    repository->used_s = model_now_s(all->model);
}

static bool uses(const struct machine *machine, size_t slot)
{
    return machine->uses[slot / WORD_BITS] >> slot % WORD_BITS & 1;
}

/* A machine whose lists are up to date asks for none, but "pool/main/.../x_1_amd64.deb" shows that
 * it has main/binary-amd64. */
static void infer_part(struct repository *repository, struct span url)
{
    struct span pool = repository_root(url, SPAN("/pool/"));
    struct span rest = span_after(url, pool.length + strlen("pool/"));
    struct span component = span_cut(&rest, '/');
    if (span_equal(component, SPAN("updates")))
        component = span_cut(&rest, '/');
    while (span_has(rest, '_'))
        span_cut(&rest, '_');
    struct span architecture = span_cut(&rest, '.');
    if (!pool.length || repository->family != FAMILY_APT || span_equal(architecture, SPAN("all")))
        return;
    struct buffer folder = {0};
    buffer_printf(&folder, "%.*s%.*s/binary-%.*s/", SPAN_ARGS(repository_folder(repository)),
                  SPAN_ARGS(component), SPAN_ARGS(architecture));
    repository_part(repository, buffer_span(&folder), true);
    buffer_free(&folder);
}

void repositories_note_taken(struct repositories *all, const struct request_event *request,
                             const struct package_file *file)
{
    struct span url = request->url;
    const struct machine *machine = machine_of(all, request);
    uint32_t now_s = model_now_s(all->model);
    uint64_t origin = origin_scope(url, file->family);
    bool is_known = false;
    FOR_REPOSITORIES (each, all)
        is_known |=
            uses(machine, each_slot) && origin_scope(span_of(each->url), each->family) == origin;

    bool is_placed = false;
    FOR_REPOSITORIES (each, all) {
        bool is_its_own = each->family == file->family && span_starts(url, package_root(each));
        if (is_known ? !uses(machine, each_slot) || each->family != file->family : !is_its_own)
            continue;
        take(all, each->key, *file, now_s);
        each->changed_s = each->has_packages ? each->changed_s : now_s;
        each->has_packages = true;
        each->is_open |= is_its_own;
        each->url_habits = url_habits_learn(each->url_habits, url);
        if (is_its_own)
            infer_part(each, url);
        is_placed = true;
    }
    if (!is_placed)
        take(all, origin, *file, now_s);
}
