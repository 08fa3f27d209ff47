#include "engine/source/packages/updates.h"

enum {
    REMOVAL_S = 2,    /* for Squid to drop a copy, before its successor is offered */
    MOST_UNTAKEN = 3, /* versions prefetched in vain, after which a package is left */
};

/* The companion's record of the same package on the same machines, or NULL. */
static struct package *sibling_in(const struct repositories *all,
                                  const struct repository *companion, const struct package *package)
{
    struct package *other = repositories_find_package(all, companion->key, package->taken.file.key);
    return other && other != package && release_is(&other->taken, &package->taken.file) ? other
                                                                                        : NULL;
}

/* A client takes a file from the first of its sources that lists it. Their order is not seen, but
 * its outcome is. */
static bool comes_first(const struct repository *one, const struct update *its,
                        const struct repository *other, const struct update *others)
{
    if (one->preference != other->preference && strcmp(its->url, others->url) != 0)
        return one->preference > other->preference;
    if ((its->state == UPDATE_FETCHED) != (others->state == UPDATE_FETCHED))
        return its->state == UPDATE_FETCHED;
    return one->slot < other->slot;
}

static enum rank rank_version(const struct repositories *all, const struct repository *repository,
                              const struct package *package)
{
    const struct update *update = package->update;
    enum rank rank = RANK_FIRST;
    FOR_REPOSITORIES_IN (companion, all, &repository->companions) {
        const struct package *sibling = sibling_in(all, companion, package);
        if (!sibling || !sibling->update)
            continue;
        int order = package_file_compare(&sibling->update->release.file, &update->release.file);
        if (order > 0)
            return RANK_OUTDATED;
        if (!order && comes_first(companion, sibling->update, repository, update))
            rank = RANK_ELSEWHERE;
    }
    return rank;
}

static enum rank rank_cause(const struct repositories *all, const struct repository *repository,
                            struct cause cause)
{
    FOR_REPOSITORIES_IN (companion, all, &repository->companions) {
        const struct package *package = repositories_find_package(all, companion->key, cause.key);
        if (package && package->update &&
            package_file_id(&package->update->release.file) == cause.id)
            return rank_version(all, companion, package) == RANK_OUTDATED ? RANK_OUTDATED
                                                                          : RANK_FIRST;
    }
    return RANK_NEEDLESS;
}

enum rank updates_rank(const struct repositories *all, const struct repository *repository,
                       const struct package *package)
{
    struct cause cause = package->update->cause;
    enum rank rank = cause.key ? rank_cause(all, repository, cause) : RANK_FIRST;
    return rank == RANK_FIRST ? rank_version(all, repository, package) : rank;
}

/* The list has the version that machines took. An update that a companion named before then has
 * dependencies that can now be followed. */
static void note_taken_version(struct repositories *all, const struct repository *repository,
                               struct package *package, const struct release *release)
{
    bool is_news = release->is_resolved && !package->taken.is_resolved;
    if (release->is_resolved || !package->taken.is_resolved)
        package->taken = *release;
    FOR_REPOSITORIES_IN (companion, all, &repository->companions) {
        struct package *sibling = is_news ? sibling_in(all, companion, package) : NULL;
        if (!sibling)
            continue;
        sibling->taken = *release;
        if (sibling->update && !sibling->update->release.is_resolved)
            repository_want_more(all, companion);
    }
}

/* Replaces `url` with that from which machines would take the file. False if that is unknown. An
 * index is not signed as far as we can tell, so it may name only servers that machines use. */
static bool locate(const struct repository *repository, struct span listed, struct buffer *url)
{
    const struct ecosystem *ecosystem = repository->ecosystem;
    struct span root = repository_root(repository);
    uint64_t origin = repositories_origin_scope(listed, ecosystem);
    buffer_clear(url);
    if (repository->mirror && span_starts(listed, root)) {
        buffer_add(url, span_of(repository->mirror));
        listed = span_after(listed, root.length);
    }
    buffer_add(url, listed);
    return repository->mirror_standing >= 0 &&
           (origin == repositories_origin_scope(root, ecosystem) ||
            origin == repository->other_origin);
}

/* A package that is rebuilt under its old name would make every client fail. */
static void note_again(struct repositories *all, struct update *update,
                       const struct listed_file *listed)
{
    struct expected_reply was = update->expected;
    struct expected_reply now = update->expected = expected_of(listed);
    bool has_changed =
        was.size != now.size || (was.digest && now.digest && was.digest != now.digest);
    if (has_changed) {
        repositories_unpin(all, update);
        source_take_back(all->context, model_obtain(all->context->model, span_of(update->url)));
    }
    if (update->state == UPDATE_REFUSED || (has_changed && update->state != UPDATE_TAKEN)) {
        update->state = UPDATE_WAITING;
        update->offer_count = update->spoiled_count = 0;
        update->offer_s = model_now_s(all->model) + REMOVAL_S;
    }
    update->release.is_resolved |= listed->release.is_resolved;
    update->cause = listed->cause;
}

static bool note_file(struct repositories *all, const struct repository *repository,
                      const struct listed_file *listed)
{
    const struct package_file *file = &listed->release.file;
    struct package *package = repositories_find_package(all, repository->key, file->key);
    if (!package && listed->cause.key)
        package = repositories_obtain_package(all, repository->key, file);
    if (!package)
        return false;
    struct update *update = package->update;
    if (release_is(&package->taken, file))
        note_taken_version(all, repository, package, &listed->release);
    if (update && release_is(&update->release, file)) {
        note_again(all, update, listed);
        return false;
    }
    /* A machine may have taken it while we read, and a repository may have several lists. */
    struct buffer *url = &all->context->url;
    if ((package_was_taken(package) && package_file_compare(file, &package->taken.file) <= 0) ||
        (update && update->state != UPDATE_REFUSED &&
         package_file_compare(file, &update->release.file) <= 0))
        return false;
    bool is_wanted =
        package->untaken < MOST_UNTAKEN && locate(repository, span_of(listed->url), url);
    update = repositories_set_update(all, package, is_wanted ? buffer_span(url) : (struct span){0});
    if (update) {
        update->release = listed->release;
        update->cause = listed->cause;
        update->expected = expected_of(listed);
    } else if (!package_was_taken(package)) {
        repositories_remove_package(all, package);
    }
    return update;
}

static void add_need(const struct repositories *all, struct repository *repository,
                     const struct need *need)
{
    size_t kept = 0;
    bool is_known = false;
    for (size_t i = 0; i < repository->need_count; i++) {
        const struct need *old = &repository->needs[i];
        if (rank_cause(all, repository, old->cause) != RANK_FIRST ||
            name_set_has(&all->installed, old->name))
            continue;
        is_known |= old->name == need->name;
        repository->needs[kept++] = *old;
    }
    repository->need_count = kept;
    if (is_known || kept == REPOSITORY_MOST_NEEDS || name_set_has(&all->installed, need->name) ||
        rank_cause(all, repository, need->cause) != RANK_FIRST)
        return;
    repository->needs[repository->need_count++] = *need;
    repository_want_more(all, repository);
}

bool updates_note_list(struct repositories *all, struct repository *repository,
                       const struct index_contents *contents)
{
    bool has_new = false;
    for (size_t i = 0; i < contents->count; i++)
        has_new |= note_file(all, repository, &contents->files[i]);
    for (size_t i = 0; i < contents->installed.count; i++)
        repositories_note_installed(all, contents->installed.items[i]);
    FOR_REPOSITORIES_IN (companion, all, &repository->companions)
        for (size_t i = 0; i < contents->need_count; i++)
            if (companion != repository || repository->list_count > 1)
                add_need(all, companion, &contents->needs[i]);
    return has_new;
}
