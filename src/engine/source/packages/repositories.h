/* What is learned of one site's updates: the repositories in use, and the packages that its
 * machines take from each.
 *
 * A package's URL does not say which suite listed it, and its next version often comes from
 * another, such as that for security. So it is wanted from every repository that the machine was
 * seen to use. Machines are known only by a hash of their address and User-Agent, which tells
 * releases apart behind one address, and are not saved. */
#ifndef INKLING_ENGINE_SOURCE_PACKAGES_REPOSITORIES_H
#define INKLING_ENGINE_SOURCE_PACKAGES_REPOSITORIES_H

#include "base/containers/direct_table.h"
#include "engine/model/model.h"
#include "wire/read/package/wanted.h"

enum {
    REPOSITORIES_MOST = 256,
    REPOSITORY_MOST_PARTS = 16,
    REPOSITORY_URL_MOST_BYTES = 1024,
    REPOSITORY_MEMORY_S = 14 * 86400, /* after a machine last asked for its index */
    PACKAGES_MOST = 65536,
    PACKAGE_MEMORY_S = 365 * 86400, /* after a machine last took it */
    PACKAGE_MOST_UNTAKEN = 3,
};

/* One list of packages: apt has one for each component and architecture. */
struct part {
    uint64_t folder; /* a hash of its URL */
    uint64_t digest; /* of the version that was last read */

    /* A version that is yet to be read. */
    char *url;
    uint64_t size;
    uint64_t new_digest;
    int64_t due_ms;
    unsigned attempts;

    bool was_asked_for; /* by a machine, since the top index changed */
    char *cached_url;   /* what that machine took, unless it was a diff */
};

struct repository {
    uint64_t key; /* a hash of its folder's URL; 0 for an empty slot */
    char *url;    /* of its top index: InRelease, Release or repomd.xml */
    enum package_family family;
    unsigned url_habits;
    bool is_open;      /* a reply from it was for anyone: it may be checked, and saved */
    bool has_packages; /* that machines take */
    uint32_t used_s;
    uint32_t changed_s; /* or came into use */
    struct part parts[REPOSITORY_MOST_PARTS];
    size_t part_count;

    /* For watch.c. */
    int64_t check_ms; /* when the origin is next asked */
    int64_t checked_ms;
    int64_t fetched_ms; /* when a machine last had the top index fetched whole */
    bool has_news;      /* Squid may hold a top index that we have not read */
    bool is_listed;
    bool is_reading;
};

struct package {
    uint64_t key;
    uint64_t scope;           /* a repository's key, or a hash of an origin with none known yet */
    struct package_file file; /* the version last taken or prefetched */
    uint32_t taken_s;
    uint32_t untaken; /* versions prefetched since */

    /* A newer version that is yet to be fetched, or NULL. */
    char *update_url;
    uint32_t update_size;
    uint32_t update_object;
    uint32_t offer_s;
    uint32_t offer_count;
};

struct repositories {
    const struct model *model;
    const struct settings *settings; /* of its Squid */
    struct repository *slots[REPOSITORIES_MOST];
    size_t count;
    struct table packages;
    size_t update_count;
    struct direct_table machines;
    size_t text_bytes;
    uint32_t hand;
};

#define FOR_REPOSITORIES(each, all)                                                                \
    for (size_t each##_slot = 0; (all)->count && each##_slot < REPOSITORIES_MOST; each##_slot++)   \
        for (struct repository *each = (all)->slots[each##_slot]; each; (each) = NULL)

#define FOR_PACKAGES(each, all)                                                                    \
    for (uint32_t each##_slot = 1; each##_slot < (all)->packages.end; each##_slot++)               \
        for (struct package *each = table_peek(&(all)->packages, each##_slot); each; (each) = NULL)

/* The arguments must outlive them. */
void repositories_init(struct repositories *all, const struct model *model,
                       const struct settings *settings);
void repositories_free(struct repositories *all);
size_t repositories_memory(const struct repositories *all);

/* Replaces a text that counts toward that memory. An empty one is NULL. */
void repositories_set_text(struct repositories *all, char **field, struct span text);

struct repository *repositories_find(const struct repositories *all, uint64_t key);

/* By the URL of a top index, which it takes on. NULL if the URL is none. */
struct repository *repositories_obtain(struct repositories *all, struct span url);
void repositories_remove(struct repositories *all, struct repository *repository);
void repositories_note_machine(struct repositories *all, struct repository *repository,
                               const struct request_event *request);

/* The URL of its top index's folder. */
struct span repository_folder(const struct repository *repository);

/* The folder of a list of packages, from the URL of any version of it or of its diffs. Empty if the
 * URL is of no such thing. */
struct span part_folder(struct span url);

/* NULL if it is not known, and cannot be added or `add` is false. */
struct part *repository_part(struct repository *repository, struct span folder, bool add);

/* A machine has taken a package. */
void repositories_note_taken(struct repositories *all, const struct request_event *request,
                             const struct package_file *file);

struct package *repositories_find_package(const struct repositories *all, uint64_t scope,
                                          uint64_t file_key);

/* Adds it if it is new, and notes the version. */
struct package *repositories_want(struct repositories *all, uint64_t scope,
                                  const struct package_file *file);

/* An empty URL drops the update. */
void repositories_set_update(struct repositories *all, struct package *package, struct span url,
                             uint64_t size);

/* The caller frees it. */
struct wanted_packages *repositories_wanted(const struct repositories *all,
                                            const struct repository *repository);

void repositories_forget(struct repositories *all, struct span domain);

#endif
