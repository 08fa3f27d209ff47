#include "wire/read/package/selection.h"

#include "base/alloc.h"
#include "wire/read/package/spelling.h"

#include <stdlib.h>

enum {
    MOST_DEPENDENCIES = 1024, /* new in one list; a desktop has about as many packages in all */
    MOST_NEEDS = 64,
    MOST_STEPS = 4 << 20, /* providers looked at: a second's work, and 100 times a desktop's */
};

/* The entries of one package that machines take. */
struct versions {
    struct entry *had; /* the newest that is no newer than theirs */
    struct entry *newest;
};

/* An entry whose dependencies are yet to be looked at. */
struct pending {
    struct entry *entry;
    struct cause cause;
    bool is_resolved;
};

struct selection {
    struct catalog *catalog;
    struct index_contents *contents;
    struct versions *versions; /* for each of `wanted.taken` */
    struct name_set taken;
    struct name_set present; /* installed, provided by what is, or already on its way */
    uint32_t architecture;   /* of most entries */
    struct pending *queue;
    size_t queue_count;
    size_t queue_capacity;
    size_t dependency_count;
    size_t steps;
};

#define FOR_RELATIONS(each, catalog, entry)                                                        \
    for (const uint64_t *each = (catalog)->relations + (entry)->first_relation,                    \
                        *each##_end = (each) + (entry)->relation_count;                            \
         (each) < each##_end; (each)++)

static uint64_t stream_of(const struct catalog *catalog, const struct package_file *file)
{
    uint64_t id = package_file_id(file);
    const struct stream_member *member =
        bsearch(&id, catalog->wanted.members, catalog->wanted.member_count, sizeof *member,
                compare_first_words);
    return member ? member->stream : 0;
}

static struct release release_of(const struct catalog *catalog, const struct entry *entry)
{
    struct release release = {0};
    package_file_from_path(catalog->ecosystem, span_of(catalog->text + entry->path), &release.file);
    release.file.epoch = entry->epoch;
    release.file.has_epoch = true;
    release.stream = stream_of(catalog, &release.file);
    return release;
}

static bool is_newer(const struct catalog *catalog, const struct package_file *file,
                     const struct entry *than)
{
    if (!than)
        return true;
    struct release other = release_of(catalog, than);
    return package_file_compare(file, &other.file) > 0;
}

static bool spell(const struct catalog *catalog, const struct entry *entry, struct buffer *url)
{
    return url_spell(span_of(catalog->text + entry->root), span_of(catalog->text + entry->path),
                     catalog->wanted.url_habits, url);
}

static void report(struct selection *selection, struct pending found)
{
    struct buffer url = {0};
    if (spell(selection->catalog, found.entry, &url)) {
        struct listed_file *listed = index_add(selection->contents, buffer_span(&url));
        listed->size = found.entry->size;
        listed->checksum = (struct checksum){found.entry->digest, found.entry->digest_kind};
        listed->release = release_of(selection->catalog, found.entry);
        listed->release.is_resolved = found.is_resolved;
        listed->cause = found.entry->taken ? (struct cause){0} : found.cause;
    }
    buffer_free(&url);
}

/* Versions */

/* A file's name mostly lacks the epoch, which the entry of the same version gives. */
static struct release complete(const struct catalog *catalog, const struct entry *same,
                               struct release taken)
{
    if (same)
        taken.file = release_of(catalog, same).file;
    if (!taken.stream)
        taken.stream = stream_of(catalog, &taken.file);
    return taken;
}

static void find_versions(struct selection *selection)
{
    const struct catalog *catalog = selection->catalog;
    struct entry *end = catalog->entries + catalog->count;
    struct versions *same = alloc_zeroed(catalog->wanted.taken_count + 1, sizeof *same);
    struct buffer url = {0};
    for (struct entry *entry = catalog->entries; entry < end; entry++)
        if (entry->taken && strcmp(release_of(catalog, entry).file.version,
                                   catalog->wanted.taken[entry->taken - 1].file.version) == 0)
            same[entry->taken - 1].had = entry;
    for (struct entry *entry = catalog->entries; entry < end; entry++) {
        if (!entry->taken)
            continue;
        size_t place = entry->taken - 1;
        struct release taken = complete(catalog, same[place].had, catalog->wanted.taken[place]);
        struct release listed = release_of(catalog, entry);
        struct versions *versions = &selection->versions[place];
        struct entry **best = package_file_compare(&listed.file, &taken.file) > 0
                                  ? &versions->newest
                                  : &versions->had;
        name_set_add(&selection->taken, listed.file.name);
        if (listed.stream == taken.stream && is_newer(catalog, &listed.file, *best) &&
            spell(catalog, entry, &url))
            *best = entry;
    }
    buffer_free(&url);
    free(same);
}

/* Dependencies */

/* By Boyer and Moore's vote. An x86_64 list has some i686 packages, and may have sources. */
static uint32_t usual_architecture(const struct catalog *catalog)
{
    uint32_t usual = 0;
    size_t lead = 0;
    for (size_t i = 0; i < catalog->count; i++) {
        uint32_t architecture = catalog->entries[i].architecture;
        if (!architecture)
            continue;
        usual = lead ? usual : architecture;
        lead = architecture == usual ? lead + 1 : lead - 1;
    }
    return usual;
}

/* By name, and then the packages of that very name before those that only provide it. */
static int compare_providers(const void *one, const void *other)
{
    int order = compare_first_words(one, other);
    return order ? order
                 : ((const struct provider *)one)->is_virtual -
                       ((const struct provider *)other)->is_virtual;
}

/* NULL if the list has none. */
static const struct provider *first_provider(const struct catalog *catalog, uint64_t name)
{
    size_t low = 0;
    for (size_t high = catalog->provider_count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (catalog->providers[middle].name < name)
            low = middle + 1;
        else
            high = middle;
    }
    return low < catalog->provider_count && catalog->providers[low].name == name
               ? &catalog->providers[low]
               : NULL;
}

/* The entry that a machine would install for a relation of `parent`, which may be NULL. The result
 * is NULL if there is none, or if the machine has a choice of packages. */
static struct entry *resolve(struct selection *selection, uint64_t relation,
                             const struct entry *parent)
{
    const struct catalog *catalog = selection->catalog;
    const struct provider *first = first_provider(catalog, relation_name(relation));
    const struct provider *end = catalog->providers + catalog->provider_count;
    struct release own = parent ? release_of(catalog, parent) : (struct release){0};
    uint32_t architecture =
        parent && parent->architecture ? parent->architecture : selection->architecture;
    bool in_lockstep = (relation & RELATION_KIND) == RELATION_LOCKSTEP;
    struct entry *best = NULL;
    struct release chosen = {0};
    for (const struct provider *each = first;
         each && each < end && each->name == first->name && each->is_virtual == first->is_virtual;
         each++) {
        if (++selection->steps > MOST_STEPS)
            return NULL;
        struct entry *entry = &catalog->entries[each->entry];
        struct release release = release_of(catalog, entry);
        if ((entry->architecture && entry->architecture != architecture) ||
            (release.stream && release.stream != own.stream) ||
            (in_lockstep && strcmp(release.file.version, own.file.version) != 0))
            continue;
        if (best && release.file.name != chosen.file.name)
            return NULL;
        /* A stream hides the versions outside it. */
        if (!best ||
            (release.stream == chosen.stream ? package_file_compare(&release.file, &chosen.file) > 0
                                             : release.stream != 0)) {
            best = entry;
            chosen = release;
        }
    }
    return best;
}

static void enqueue(struct selection *selection, struct pending pending)
{
    const struct catalog *catalog = selection->catalog;
    name_set_add(&selection->present, release_of(catalog, pending.entry).file.name);
    FOR_RELATIONS (relation, catalog, pending.entry)
        if ((*relation & RELATION_KIND) == RELATION_PROVIDES)
            name_set_add(&selection->present, relation_name(*relation));
    pending.entry->is_visited = true;
    selection->queue = alloc_grow(selection->queue, &selection->queue_capacity,
                                  selection->queue_count + 1, sizeof pending);
    selection->queue[selection->queue_count++] = pending;
}

/* Whether the entry is of a package that machines do not take, and has not been met yet. */
static bool is_unmet(const struct selection *selection, const struct entry *entry)
{
    return entry && !entry->is_visited &&
           !name_set_has(&selection->taken, release_of(selection->catalog, entry).file.name);
}

static bool begins_choice(uint64_t relation)
{
    return (relation & RELATION_KIND) == RELATION_DEPENDS ||
           (relation & RELATION_KIND) == RELATION_LOCKSTEP;
}

static bool has_alternative(const struct selection *selection, const uint64_t *first,
                            const uint64_t *end)
{
    for (first++; first < end && (*first & RELATION_KIND) == RELATION_OR; first++)
        if (name_set_has(&selection->present, relation_name(*first)))
            return true;
    return false;
}

static void note_installed(struct selection *selection, struct entry *entry)
{
    if (!is_unmet(selection, entry))
        return;
    name_set_add(&selection->contents->installed, release_of(selection->catalog, entry).file.name);
    enqueue(selection, (struct pending){.entry = entry});
}

static void find_installed(struct selection *selection)
{
    const struct catalog *catalog = selection->catalog;
    const struct wanted_view *wanted = &catalog->wanted;
    for (size_t i = 0; i < wanted->installed_count; i++)
        name_set_add(&selection->present, wanted->installed[i]);
    for (size_t i = 0; i < wanted->taken_count; i++)
        if (selection->versions[i].had)
            enqueue(selection, (struct pending){.entry = selection->versions[i].had});
    for (size_t i = 0; i < wanted->installed_count; i++)
        note_installed(selection, resolve(selection, wanted->installed[i], NULL));
    for (size_t i = 0; i < catalog->count; i++)
        if (catalog->entries[i].is_essential)
            note_installed(selection, &catalog->entries[i]);

    for (size_t i = 0; i < selection->queue_count; i++) {
        const struct entry *entry = selection->queue[i].entry;
        FOR_RELATIONS (relation, catalog, entry) {
            uint64_t name = relation_name(*relation);
            if (!begins_choice(*relation) || has_alternative(selection, relation, relation_end))
                continue;
            /* The next version of its provider may be in another list, or no longer provide it. */
            if (entry->taken)
                name_set_add(&selection->contents->installed, name);
            if (name_set_add(&selection->present, name)) {
                name_set_add(&selection->contents->installed, name);
                note_installed(selection, resolve(selection, name, entry));
            }
        }
    }
    for (size_t i = 0; i < selection->queue_count; i++)
        selection->queue[i].entry->is_visited = false;
    selection->queue_count = 0;
}

static void add_dependency(struct selection *selection, struct pending pending)
{
    if (!is_unmet(selection, pending.entry) || selection->dependency_count == MOST_DEPENDENCIES)
        return;
    selection->dependency_count++;
    report(selection, pending);
    enqueue(selection, pending);
}

/* Meets a dependency that machines lack. False if the list has nothing of that name. */
static bool add_new(struct selection *selection, struct need need, const struct entry *parent)
{
    if (!name_set_add(&selection->present, need.name))
        return true;
    struct entry *entry = resolve(selection, need.name, parent);
    uint64_t name = entry ? release_of(selection->catalog, entry).file.name : 0;
    if (name == need.name || !name_set_has(&selection->present, name))
        add_dependency(selection, (struct pending){entry, need.cause, true});
    return first_provider(selection->catalog, need.name);
}

static void add_need(struct index_contents *contents, struct need need)
{
    if (contents->need_count == MOST_NEEDS)
        return;
    contents->needs = alloc_grow(contents->needs, &contents->need_capacity,
                                 contents->need_count + 1, sizeof need);
    contents->needs[contents->need_count++] = need;
}

/* A package in lockstep is fetched whether or not machines have an older version of it. */
static void follow(struct selection *selection, struct pending parent)
{
    FOR_RELATIONS (relation, selection->catalog, parent.entry) {
        if (!begins_choice(*relation) || has_alternative(selection, relation, relation_end))
            continue;
        struct need need = {relation_name(*relation), parent.cause};
        struct entry *partner = (*relation & RELATION_KIND) == RELATION_LOCKSTEP
                                    ? resolve(selection, *relation, parent.entry)
                                    : NULL;
        if (partner)
            add_dependency(selection, (struct pending){partner, parent.cause, parent.is_resolved});
        else if (parent.is_resolved && !add_new(selection, need, parent.entry))
            add_need(selection->contents, need);
    }
}

static void add_updates(struct selection *selection)
{
    const struct catalog *catalog = selection->catalog;
    for (size_t i = 0; i < catalog->wanted.taken_count; i++) {
        const struct release *taken = &catalog->wanted.taken[i];
        struct versions versions = selection->versions[i];
        bool is_listed = versions.had && strcmp(release_of(catalog, versions.had).file.version,
                                                taken->file.version) == 0;
        bool is_resolved = (is_listed || taken->is_resolved) && !catalog->is_partial;
        if (is_listed)
            report(selection, (struct pending){.entry = versions.had, .is_resolved = is_resolved});
        if (!versions.newest)
            continue;
        struct package_file file = release_of(catalog, versions.newest).file;
        struct pending update = {versions.newest, {file.key, package_file_id(&file)}, is_resolved};
        report(selection, update);
        enqueue(selection, update);
    }
}

static void pick(struct catalog *catalog)
{
    struct selection selection = {
        .catalog = catalog,
        .contents = &catalog->reading->document->index,
        .versions = alloc_zeroed(catalog->wanted.taken_count + 1, sizeof(struct versions)),
        .architecture = usual_architecture(catalog),
    };
    find_versions(&selection);
    if (catalog->is_partial) {
        add_updates(&selection);
    } else {
        qsort(catalog->providers, catalog->provider_count, sizeof(struct provider),
              compare_providers);
        find_installed(&selection);
        add_updates(&selection);
        for (size_t i = 0; i < catalog->wanted.need_count; i++)
            add_new(&selection, catalog->wanted.needs[i], NULL);
        for (size_t i = 0; i < selection.queue_count; i++)
            follow(&selection, selection.queue[i]);
    }
    free(selection.versions);
    free(selection.taken.items);
    free(selection.present.items);
    free(selection.queue);
}

void selection_end(struct catalog *catalog)
{
    if (catalog->reading->result == READ_DONE)
        pick(catalog);
    catalog_free(catalog);
}
