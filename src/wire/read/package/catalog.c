#include "wire/read/package/catalog.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "wire/read/package/spelling.h"

#include <stdlib.h>
#include <sys/mman.h>

/* Each array is mapped at its full size, and takes memory only as it fills. Debian's main list
 * needs about a quarter of each. */
enum {
    MOST_ENTRIES = 1 << 18,
    MOST_RELATIONS = 1 << 21,
    MOST_PROVIDERS = 1 << 19,
    MOST_TEXT_BYTES = 24 << 20,
};

void catalog_begin(struct catalog *catalog, struct reading *reading,
                   const struct ecosystem *ecosystem)
{
    struct wanted_view wanted = wanted_packages_view(reading->body->wanted);
    *catalog = (struct catalog){
        .reading = reading,
        .ecosystem = ecosystem,
        .wanted = wanted,
        .taken_by_key = alloc_zeroed(wanted.taken_count + 1, sizeof(struct provider)),
        .entries = alloc_pages(MOST_ENTRIES * sizeof(struct entry)),
        .relations = alloc_pages(MOST_RELATIONS * sizeof(uint64_t)),
        .providers = alloc_pages(MOST_PROVIDERS * sizeof(struct provider)),
        .text = alloc_pages(MOST_TEXT_BYTES),
    };
    for (uint32_t i = 0; i < wanted.taken_count; i++)
        catalog->taken_by_key[i] = (struct provider){.name = wanted.taken[i].file.key, .entry = i};
    qsort(catalog->taken_by_key, wanted.taken_count, sizeof(struct provider), compare_first_words);
}

void catalog_free(struct catalog *catalog)
{
    free(catalog->taken_by_key);
    munmap(catalog->entries, MOST_ENTRIES * sizeof(struct entry));
    munmap(catalog->relations, MOST_RELATIONS * sizeof(uint64_t));
    munmap(catalog->providers, MOST_PROVIDERS * sizeof(struct provider));
    munmap(catalog->text, MOST_TEXT_BYTES);
    buffer_free(&catalog->next.path);
    buffer_free(&catalog->next.version);
}

void catalog_relate(struct catalog *catalog, enum relation_kind kind, struct span name,
                    struct span least_version)
{
    size_t place = catalog->relation_count + catalog->next.relation_count;
    catalog->is_partial |= place == MOST_RELATIONS;
    if (catalog->is_partial || !name.length)
        return;
    if (kind == RELATION_DEPENDS && least_version.length &&
        span_equal(least_version, buffer_span(&catalog->next.version)))
        kind = RELATION_LOCKSTEP;
    catalog->relations[place] = package_name_hash(catalog->ecosystem, name) | kind;
    catalog->next.relation_count++;
}

static uint32_t add_text(struct catalog *catalog, struct span text)
{
    size_t start = catalog->text_bytes;
    memcpy(catalog->text + start, text.data, text.length);
    catalog->text_bytes += text.length + 1;
    return (uint32_t)start;
}

static void add_provider(struct catalog *catalog, uint64_t name, bool is_virtual)
{
    catalog->is_partial |= catalog->provider_count == MOST_PROVIDERS;
    if (!catalog->is_partial)
        catalog->providers[catalog->provider_count++] =
            (struct provider){relation_name(name), (uint32_t)catalog->count, is_virtual};
}

static bool fits(struct span text)
{
    return text.length && text.length < REPOSITORY_URL_MOST_BYTES && !span_has(text, '\0');
}

/* Whether so many quarters of the room for entries are used. */
static bool is_filled(const struct catalog *catalog, size_t quarters)
{
    return catalog->count >= MOST_ENTRIES / 4 * quarters ||
           catalog->text_bytes + (size_t)2 * REPOSITORY_URL_MOST_BYTES >=
               MOST_TEXT_BYTES / 4 * quarters;
}

static void add_next(struct catalog *catalog, struct span root)
{
    struct span path = buffer_span(&catalog->next.path);
    struct span folder = path;
    struct file_name parts;
    struct package_file file;
    if (!fits(root) || !fits(path) || !catalog->ecosystem->split(cut_last(&folder, '/'), &parts) ||
        !package_file_from_name(catalog->ecosystem, &parts, &file))
        return;
    const struct provider *taken =
        bsearch(&file.key, catalog->taken_by_key, catalog->wanted.taken_count,
                sizeof(struct provider), compare_first_words);
    catalog->is_partial |= is_filled(catalog, 3);
    if (catalog->is_partial && !taken)
        return;
    if (is_filled(catalog, 4)) {
        reading_fail(catalog->reading, READ_TOO_LARGE);
        return;
    }
    struct entry *entry = &catalog->entries[catalog->count];
    bool is_for_any = span_equal(parts.architecture, span_of(catalog->ecosystem->any_architecture));
    bool has_same_root =
        catalog->count && span_equal(root, span_of(catalog->text + entry[-1].root));
    *entry = (struct entry){
        .digest = catalog->next.checksum.digest,
        .digest_kind = catalog->next.checksum.kind,
        .size = (uint32_t)MIN_OF(catalog->next.size, UINT32_MAX),
        .epoch = file.has_epoch ? file.epoch : (uint32_t)MIN_OF(catalog->next.epoch, UINT32_MAX),
        .root = has_same_root ? entry[-1].root : add_text(catalog, root),
        .first_relation = (uint32_t)catalog->relation_count,
        .relation_count = (uint32_t)catalog->next.relation_count,
        .architecture = is_for_any ? 0 : (uint32_t)hash_span(parts.architecture, 0) | 1,
        .taken = taken ? taken->entry + 1 : 0,
        .is_essential = catalog->next.is_essential,
    };
    entry->path = add_text(catalog, path);
    add_provider(catalog, file.name, false);
    for (size_t i = 0; i < entry->relation_count; i++) {
        uint64_t relation = catalog->relations[catalog->relation_count++];
        if ((relation & RELATION_KIND) == RELATION_PROVIDES)
            add_provider(catalog, relation, true);
    }
    catalog->count++;
}

void catalog_add(struct catalog *catalog, struct span root)
{
    add_next(catalog, root);
    buffer_clear(&catalog->next.path);
    buffer_clear(&catalog->next.version);
    catalog->next =
        (struct next_entry){.path = catalog->next.path, .version = catalog->next.version};
}
