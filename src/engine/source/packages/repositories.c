#include "engine/source/packages/repositories.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

enum {
    MACHINE_SLOTS = 1024,
    REDIRECT_SLOTS = 1024,
    EVICTION_SAMPLE = 16,
    MEMORY_DIVISOR = 16, /* of model.memory */
    PACKAGE_BYTES = 256, /* with an update for one in three */
};

size_t repository_set_next(const struct repository_set *set, size_t slot)
{
    while (slot < REPOSITORIES_MOST && !repository_set_has(set, slot))
        slot = set->words[slot / 64] >> slot % 64 ? slot + 1 : (slot / 64 + 1) * 64;
    return slot;
}

void repositories_init(struct repositories *all, struct source_context *context)
{
    *all = (struct repositories){.context = context, .model = context->model};
    table_init(&all->packages, sizeof(struct package));
    all->machines = DIRECT_TABLE_OF(struct machine, key, MACHINE_SLOTS);
    all->redirects = DIRECT_TABLE_OF(struct redirect, key, REDIRECT_SLOTS);
}

void repositories_free(struct repositories *all)
{
    FOR_PACKAGES (package, all)
        free(package->update);
    table_free(&all->packages);
    all->packages = (struct table){0};
    FOR_REPOSITORIES (repository, all)
        repositories_remove(all, repository);
    free(all->installed.items);
    direct_table_free(&all->machines);
    direct_table_free(&all->redirects);
}

size_t repositories_memory(const struct repositories *all)
{
    return all->count * sizeof(struct repository) + table_memory(&all->packages) +
           all->owned_bytes + all->installed.capacity * sizeof(uint64_t) +
           direct_table_memory(&all->machines) + direct_table_memory(&all->redirects);
}

void repositories_set_text(struct repositories *all, char **field, struct span text)
{
    char *copy = text.length ? span_copy(text) : NULL;
    all->owned_bytes += span_of(copy).length - span_of(*field).length;
    free(*field);
    *field = copy;
}

void repositories_set_members(struct repositories *all, struct repository *repository,
                              const struct index_contents *contents)
{
    size_t bytes = contents->member_count * sizeof *contents->members;
    all->owned_bytes += bytes - repository->member_count * sizeof *contents->members;
    free(repository->members);
    repository->members = bytes ? memcpy(alloc_zeroed(1, bytes), contents->members, bytes) : NULL;
    repository->member_count = contents->member_count;
}

/* Names are never removed one by one. A full set is learned anew, and until then no dependency
 * counts as new. */
void repositories_note_installed(struct repositories *all, uint64_t name)
{
    if (all->installed.count == NAME_SET_MOST) {
        all->installed.count = 0;
        FOR_PACKAGES (package, all) {
            package->taken.is_resolved = false;
            if (package->update)
                package->update->release.is_resolved = false;
        }
    }
    name_set_add(&all->installed, name);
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

void repositories_unpin(struct repositories *all, struct update *update)
{
    if (update->is_pinned)
        source_unpin(all->context, span_of(update->url));
    update->is_pinned = false;
}

struct update *repositories_set_update(struct repositories *all, struct package *package,
                                       struct span url)
{
    struct update *update = NULL;
    if (url.length) {
        update = alloc_zeroed(1, sizeof *update + url.length + 1);
        memcpy(update->url, url.data, url.length);
        update->found_s = model_now_s(all->model);
        all->owned_bytes += sizeof *update + strlen(update->url);
    }
    if (package->update) {
        repositories_unpin(all, package->update);
        all->owned_bytes -= sizeof *update + strlen(package->update->url);
        free(package->update);
    }
    return package->update = update;
}

void repositories_remove_package(struct repositories *all, struct package *package)
{
    repositories_set_update(all, package, (struct span){0});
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
    repositories_remove_package(all, oldest);
}

struct package *repositories_obtain_package(struct repositories *all, uint64_t scope,
                                            const struct package_file *file)
{
    struct package *package = repositories_find_package(all, scope, file->key);
    if (package)
        return package;
    if (all->packages.count >=
        MIN_OF(all->context->settings->model_memory / MEMORY_DIVISOR / PACKAGE_BYTES + 1,
               PACKAGES_MOST))
        evict_package(all);
    package = table_obtain(&all->packages, package_key(all, scope, file->key));
    package->scope = scope;
    package->taken.file = (struct package_file){.ecosystem = file->ecosystem, .key = file->key};
    package->taken_s = model_now_s(all->model);
    return package;
}

struct wanted_packages *repositories_wanted(const struct repositories *all,
                                            const struct repository *repository)
{
    struct release *taken = NULL;
    size_t count = 0;
    size_t capacity = 0;
    FOR_PACKAGES (package, all)
        if (package->scope == repository->key && package_was_taken(package) &&
            model_now_s(all->model) - package->taken_s < PACKAGE_MEMORY_S) {
            taken = alloc_grow(taken, &capacity, count + 1, sizeof *taken);
            taken[count++] = package->taken;
        }
    struct wanted_packages *wanted = wanted_packages_new(&(struct wanted_view){
        .url_habits = repository->url_habits,
        .taken = taken,
        .taken_count = count,
        .installed = all->installed.items,
        .installed_count = all->installed.count,
        .needs = repository->needs,
        .need_count = repository->need_count,
        .members = repository->members,
        .member_count = repository->member_count,
    });
    free(taken);
    return wanted;
}

/* Repositories */

struct span repository_root(const struct repository *repository)
{
    return repository->ecosystem->root(span_of(repository->url));
}

static struct url parts_of(struct span text)
{
    struct url url = {0};
    url_parse(text, &url);
    return url;
}

uint64_t repositories_origin_scope(struct span url, const struct ecosystem *ecosystem)
{
    return hash_span(parts_of(url).origin, ecosystem_position(ecosystem));
}

struct repository *repositories_find(const struct repositories *all, uint64_t key)
{
    FOR_REPOSITORIES (repository, all)
        if (repository->key == key)
            return repository;
    return NULL;
}

static void remove_scope(struct repositories *all, uint64_t scope)
{
    FOR_PACKAGES (package, all)
        if (package->scope == scope)
            repositories_remove_package(all, package);
}

void repositories_remove(struct repositories *all, struct repository *repository)
{
    DIRECT_TABLE_FOR (struct machine, machine, &all->machines)
        repository_set_put(&machine->uses, repository->slot, false);
    FOR_REPOSITORIES (other, all)
        repository_set_put(&other->companions, repository->slot, false);
    if (repository->has_packages)
        remove_scope(all, repository->key);
    for (size_t i = 0; i < repository->list_count; i++) {
        repositories_set_text(all, &repository->lists[i].url, (struct span){0});
        repositories_set_text(all, &repository->lists[i].plain_url, (struct span){0});
    }
    repositories_set_text(all, &repository->url, (struct span){0});
    repositories_set_text(all, &repository->mirror, (struct span){0});
    repositories_set_members(all, repository, &(struct index_contents){0});
    all->slots[repository->slot] = NULL;
    all->count--;
    free(repository);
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

/* Machines may have taken packages before any asked for this index. */
static void adopt_packages(struct repositories *all, struct repository *repository, uint64_t origin)
{
    FOR_PACKAGES (package, all) {
        if (package->scope != origin)
            continue;
        struct package orphan = *package;
        struct package *own = repositories_obtain_package(all, repository->key, &orphan.taken.file);
        own->taken = orphan.taken;
        own->taken_s = orphan.taken_s;
        repository->has_packages = true;
    }
}

static struct repository *add_repository(struct repositories *all, uint64_t key, struct span url,
                                         const struct ecosystem *ecosystem)
{
    if (all->count == REPOSITORIES_MOST)
        evict_repository(all);
    struct repository *repository = alloc_zeroed(1, sizeof *repository);
    while (all->slots[repository->slot])
        repository->slot++;
    all->slots[repository->slot] = repository;
    all->count++;
    repository->key = key;
    repository->ecosystem = ecosystem;
    repository->url_habits = ecosystem->url_habits;
    repository->used_s = repository->changed_s = model_now_s(all->model);
    repository_set_put(&repository->companions, repository->slot, true);
    adopt_packages(all, repository, repositories_origin_scope(url, ecosystem));
    return repository;
}

struct repository *repositories_obtain(struct repositories *all, struct span url)
{
    const struct ecosystem *ecosystem = ecosystem_of_top(url);
    if (!ecosystem || url.length > REPOSITORY_URL_MOST_BYTES || span_has(url, '?'))
        return NULL;
    uint64_t key = hash_span(ecosystem->repository(url), 0);
    struct repository *repository = repositories_find(all, key);
    if (!repository)
        repository = add_repository(all, key, url, ecosystem);
    repositories_set_text(all, &repository->url, url);
    return repository;
}

struct package_list *repository_list(struct repository *repository, uint64_t id, bool add)
{
    for (size_t i = 0; i < repository->list_count; i++)
        if (repository->lists[i].id == id)
            return &repository->lists[i];
    if (!id || !add || repository->list_count == REPOSITORY_MOST_LISTS)
        return NULL;
    repository->is_listed = false;
    repository->lists[repository->list_count].id = id;
    return &repository->lists[repository->list_count++];
}

void repository_want_more(const struct repositories *all, struct repository *repository)
{
    repository->serial++;
    repository->serial_ms = all->model->now_ms;
}

void repositories_forget(struct repositories *all, struct span domain)
{
    FOR_REPOSITORIES (repository, all) {
        struct span url = span_of(repository->url);
        if (url_host_within(parts_of(url).host, domain)) {
            remove_scope(all, repositories_origin_scope(url, repository->ecosystem));
            repositories_remove(all, repository);
        } else if (url_host_within(parts_of(span_of(repository->mirror)).host, domain)) {
            repositories_set_text(all, &repository->mirror, (struct span){0});
        }
    }
    if (!all->packages.count)
        all->installed.count = 0;
    FOR_PACKAGES (package, all)
        if (package->update &&
            url_host_within(parts_of(span_of(package->update->url)).host, domain))
            repositories_set_update(all, package, (struct span){0});
}
