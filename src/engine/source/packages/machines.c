#include "engine/source/packages/machines.h"

#include "base/alloc.h"
#include "base/hash.h"

enum {
    MOST_PREFERENCE = 1024,
    /* A redirector is followed while it names one mirror at least four times in five. */
    MOST_STANDING = 8,
    STANDING_LOST = 4,
};

static struct machine *machine_of(struct repositories *all, const struct request_event *request)
{
    uint64_t key =
        hash_span(request->headers[VARY_USER_AGENT], hash_span(request->client, all->model->seed));
    return direct_table_obtain(&all->machines, key);
}

void machines_note_use(struct repositories *all, struct repository *repository,
                       const struct request_event *request)
{
    repository_set_put(&machine_of(all, request)->uses, repository->slot, true);
    repository->used_s = model_now_s(all->model);
}

static bool is_empty(const struct repository_set *set)
{
    return repository_set_next(set, 0) == REPOSITORIES_MOST;
}

/* The repositories under which a URL lies most nearly. Suites share one root. */
static struct repository_set owners_of(const struct repositories *all, struct span url,
                                       const struct ecosystem *ecosystem)
{
    struct repository_set owners = {0};
    size_t longest = 0;
    FOR_REPOSITORIES (each, all) {
        struct span root = repository_root(each);
        if (each->ecosystem != ecosystem || root.length < longest || !span_starts(url, root))
            continue;
        if (root.length > longest)
            owners = (struct repository_set){0};
        longest = root.length;
        repository_set_put(&owners, each->slot, true);
    }
    return owners;
}

/* Redirects */

static uint64_t path_hash(struct span path)
{
    char room[REPOSITORY_URL_MOST_BYTES];
    return hash_span(url_unescape(path, room, sizeof room), 0);
}

static uint64_t redirect_key(struct repositories *all, const struct request_event *request,
                             const struct package_file *file)
{
    return hash_mix(machine_of(all, request)->key ^ package_file_id(file));
}

void machines_note_redirect(struct repositories *all, const struct request_event *request,
                            const struct package_file *file)
{
    struct repository_set owners = owners_of(all, request->url, file->ecosystem);
    if (is_empty(&owners))
        return;
    const struct repository *owner = all->slots[repository_set_next(&owners, 0)];
    struct span path = span_after(request->url, repository_root(owner).length);
    struct redirect *redirect =
        direct_table_replace(&all->redirects, redirect_key(all, request, file));
    redirect->repository = owner->key;
    redirect->path = path_hash(path);
    for (; path.length; redirect->segments++)
        span_cut(&path, '/');
}

/* The URL without the redirected path. Empty if it does not end in that path. */
static struct span mirror_root(struct span url, const struct redirect *redirect)
{
    struct span root = url;
    for (size_t i = 0; i < redirect->segments; i++)
        cut_last(&root, '/');
    root = span_first(url, root.length + 1);
    return path_hash(span_after(url, root.length)) == redirect->path &&
                   root.length < REPOSITORY_URL_MOST_BYTES && url_before(root, SPAN("/")).length
               ? root
               : (struct span){0};
}

/* `mirror` is empty if the repository served the file itself. */
static void note_mirror(struct repositories *all, struct repository *repository, struct span mirror)
{
    if (span_equal(mirror, span_of(repository->mirror))) {
        repository->mirror_standing = MIN_OF(repository->mirror_standing + 1, MOST_STANDING);
        return;
    }
    if (repository->preference)
        repository->mirror_standing =
            MAX_OF(repository->mirror_standing - STANDING_LOST, -STANDING_LOST);
    repositories_set_text(all, &repository->mirror, mirror);
}

/* Packages */

/* The version as a record has it, taken or as its update. NULL if it has neither. */
static const struct release *known_release(const struct repositories *all,
                                           const struct repository *repository,
                                           const struct package_file *file)
{
    const struct package *package = repositories_find_package(all, repository->key, file->key);
    if (package && release_is(&package->taken, file))
        return &package->taken;
    return package && package->update && release_is(&package->update->release, file)
               ? &package->update->release
               : NULL;
}

/* The repositories from which the machine's next version may come. */
static struct repository_set sources_of(struct repositories *all, const struct machine *machine,
                                        const struct repository_set *owners,
                                        const struct package_file *file)
{
    struct repository_set used = {0};
    struct repository_set knowing = {0};
    bool is_known = is_empty(owners);
    FOR_REPOSITORIES_IN (each, all, &machine->uses) {
        repository_set_put(&used, each->slot, each->ecosystem == file->ecosystem);
        is_known |= repository_set_has(owners, each->slot);
    }
    FOR_REPOSITORIES_IN (each, all, owners)
        repository_set_put(&knowing, each->slot, known_release(all, each, file));
    /* A restart forgets the machines. One pool may serve several releases. */
    struct repository_set found = is_known ? used : is_empty(&knowing) ? *owners : knowing;
    struct repository_set sources = found;
    FOR_REPOSITORIES_IN (each, all, &found) {
        for (size_t i = 0; is_known && i < COUNT_OF(used.words); i++)
            each->companions.words[i] |= used.words[i];
        if (!repository_set_has(owners, each->slot))
            continue;
        FOR_REPOSITORIES_IN (other, all, &each->companions)
            if (repositories_find_package(all, other->key, file->key))
                repository_set_put(&sources, other->slot, true);
    }
    return sources;
}

static struct package *take(struct repositories *all, uint64_t scope, const struct release *release)
{
    struct package *package = repositories_obtain_package(all, scope, &release->file);
    package->taken = *release;
    package->taken_s = model_now_s(all->model);
    package->untaken = 0;
    return package;
}

/* `is_its_own` if the machine took the file from this repository's root. */
static void settle_update(struct repositories *all, struct repository *repository,
                          struct package *package, const struct reply_event *reply, bool is_its_own)
{
    struct update *update = package->update;
    if (!update || package_file_compare(&update->release.file, &package->taken.file) > 0)
        return;
    bool is_same = release_is(&update->release, &package->taken.file);
    if (is_same && update->state != UPDATE_TAKEN && !is_its_own)
        repository->preference = 0;
    if (!is_same || !span_equal(span_of(update->url), reply->request.url)) {
        if (!is_same || update->state != UPDATE_TAKEN)
            repositories_set_update(all, package, (struct span){0});
        return;
    }
    if (update->state == UPDATE_FETCHED && reply->result != RESULT_MISS) {
        repository->served.count++;
        repository->served.bytes += update->expected.size;
        counter_add(all->context->counters, COUNT_UPDATES_SERVED, 1);
        counter_add(all->context->counters, COUNT_UPDATES_SERVED_BYTES, update->expected.size);
    }
    update->state = UPDATE_TAKEN;
    repositories_unpin(all, update);
}

static void begin_use(const struct repositories *all, struct repository *repository,
                      const struct request_event *request)
{
    repository->has_packages = true;
    repository->changed_s = model_now_s(all->model);
    if (repository->ecosystem->habits_of)
        repository->url_habits =
            repository->ecosystem->habits_of(request->headers[VARY_USER_AGENT]);
}

static void note_source(struct repository *repository, struct span url)
{
    const struct ecosystem *ecosystem = repository->ecosystem;
    repository->is_open = true;
    repository->preference = MIN_OF(repository->preference + 1, MOST_PREFERENCE);
    if (ecosystem->list_implied)
        repository_list(repository, ecosystem->list_implied(span_of(repository->url), url), true);
    repository->has_news |= !repository->is_listed;
}

void machines_note_taken(struct repositories *all, const struct reply_event *reply,
                         const struct package_file *file)
{
    struct span url = reply->request.url;
    uint64_t key = redirect_key(all, &reply->request, file);
    const struct redirect *redirect = direct_table_get(&all->redirects, key);
    const struct repository *sender =
        redirect ? repositories_find(all, redirect->repository) : NULL;
    struct span mirror = sender ? mirror_root(url, redirect) : (struct span){0};
    direct_table_remove(&all->redirects, key);
    struct repository_set owners =
        owners_of(all, mirror.length ? repository_root(sender) : url, file->ecosystem);
    struct repository_set sources =
        sources_of(all, machine_of(all, &reply->request), &owners, file);

    struct release release = {.file = *file};
    bool was_taken = false;
    FOR_REPOSITORIES_IN (each, all, &sources) {
        const struct release *known = known_release(all, each, file);
        const struct package *package = repositories_find_package(all, each->key, file->key);
        was_taken |= package && known == &package->taken;
        if (known && !release.is_resolved)
            release = *known;
    }
    repositories_note_installed(all, file->name);
    uint64_t origin = repositories_origin_scope(url, file->ecosystem);
    bool is_stray = is_empty(&owners);
    if (is_stray)
        take(all, origin, &release);
    FOR_REPOSITORIES_IN (each, all, &sources) {
        bool is_its_own = repository_set_has(&owners, each->slot);
        settle_update(all, each, take(all, each->key, &release), reply, is_its_own || is_stray);
        if (!each->has_packages)
            begin_use(all, each, &reply->request);
        each->url_habits = url_habits_learn(each->url_habits, url);
        each->other_origin = is_stray ? origin : each->other_origin;
        if (is_its_own) {
            note_mirror(all, each, mirror);
            note_source(each, url);
        }
        if ((is_its_own || is_stray) && !release.is_resolved && !was_taken)
            repository_want_more(all, each);
    }
}
