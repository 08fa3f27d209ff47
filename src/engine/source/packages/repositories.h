/* What is learned of one site's updates: the repositories in use, the packages that its machines
 * take from each, and the newer versions of those.
 *
 * A package's URL does not say which suite listed it, and its next version often comes from
 * another, such as that for security. So it has a record in every repository that its machine
 * uses. Repositories that one machine uses are each other's companions. */
#ifndef INKLING_ENGINE_SOURCE_PACKAGES_REPOSITORIES_H
#define INKLING_ENGINE_SOURCE_PACKAGES_REPOSITORIES_H

#include "base/containers/direct_table.h"
#include "engine/source/source.h"
#include "wire/read/package/ecosystem.h"
#include "wire/read/package/spelling.h"

enum {
    REPOSITORIES_MOST = 256,
    REPOSITORY_MOST_LISTS = 16,
    REPOSITORY_MOST_NEEDS = 64,
    REPOSITORY_MEMORY_S = 14 * 86400, /* after a machine last asked for its index */
    PACKAGES_MOST = 65536,
    PACKAGE_MEMORY_S = 365 * 86400, /* after a machine last took it */
};

/* A bit for each slot. */
struct repository_set {
    uint64_t words[REPOSITORIES_MOST / 64];
};

/* A file that the top index names: apt has one for each component and architecture. */
struct package_list {
    uint64_t id;
    uint64_t read_edition;
    uint32_t read_serial; /* the repository's `serial`, when that read began */

    /* As the top index gives them. The URL is NULL until it has been read. */
    char *url;
    char *plain_url;
    struct expected_reply expected;
    uint64_t edition;
    enum document_kind kind;

    /* For watch.c. */
    int64_t due_ms;
    int64_t read_ms;
    int64_t fetched_ms; /* when it was last fetched though it had not changed */
    unsigned step;      /* among the places in which it is looked for */
    unsigned attempts;
    bool was_asked_for; /* by a machine, since the top index changed */
};

/* A number of files, and their size. */
struct tally {
    uint64_t count;
    uint64_t bytes;
};

struct repository {
    uint64_t key;
    size_t slot;
    char *url; /* of its top index */
    const struct ecosystem *ecosystem;
    unsigned url_habits;
    bool is_open;      /* a reply from it was for anyone: it may be checked, and saved */
    bool has_packages; /* that machines take */
    uint32_t used_s;
    uint32_t changed_s; /* or came into use */
    struct repository_set companions;

    /* Where machines take its files. */
    uint32_t preference;     /* files taken here since one that it listed was taken elsewhere */
    char *mirror;            /* the root to which it redirects them, or NULL */
    int32_t mirror_standing; /* below 0 while that keeps changing */
    uint64_t other_origin;   /* a hash of a server outside it, which its lists may name */

    struct package_list lists[REPOSITORY_MOST_LISTS];
    size_t list_count;
    struct need needs[REPOSITORY_MOST_NEEDS];
    size_t need_count;
    struct stream_member *members;
    size_t member_count;

    /* It rises whenever there is more to look for in its lists, which are then read again. */
    uint32_t serial;
    int64_t serial_ms;

    /* For watch.c. */
    struct read_validator validator; /* of the top index that was last read */
    uint64_t top_size;
    uint32_t top_serial;
    uint32_t reading_serial;
    struct package_list *reading_list; /* NULL for the top index */
    int64_t check_ms;                  /* when the origin is next asked */
    int64_t checked_ms;
    int64_t fetched_ms; /* when a machine last had the top index fetched whole */
    bool has_news;      /* Squid may hold a top index that we have not read */
    bool is_listed;
    bool is_reading;

    /* For the operator. */
    struct tally waiting;
    struct tally ready;
    struct tally served;
};

/* Saved models hold these numbers. */
enum update_state {
    UPDATE_WAITING,
    UPDATE_FETCHED,
    UPDATE_TAKEN,   /* it is remembered for the sake of its dependencies */
    UPDATE_REFUSED, /* until a list names it again */
};

/* A newer version, or a new dependency. */
struct update {
    struct release release;
    struct cause cause; /* zeroed unless it is a dependency */
    struct expected_reply expected;
    enum update_state state;
    uint32_t found_s;

    /* For offers.c. */
    uint32_t object;
    uint32_t offer_s;
    uint8_t offer_count;
    uint8_t spoiled_count; /* transfers that came to nothing */
    bool is_pinned;

    char url[];
};

struct package {
    uint64_t key;
    uint64_t scope;        /* a repository's key, or a hash of an origin with none known yet */
    struct release taken;  /* its version is empty if it is only a dependency so far */
    uint32_t taken_s;      /* or became a dependency */
    uint32_t untaken;      /* versions prefetched since */
    struct update *update; /* or NULL */
};

struct repositories {
    struct source_context *context;
    const struct model *model;
    struct repository *slots[REPOSITORIES_MOST];
    size_t count;
    struct table packages;
    struct name_set installed;    /* what some machine has, whether or not it passed the proxy */
    struct direct_table machines; /* these two are for machines.c */
    struct direct_table redirects;
    size_t owned_bytes;
    uint32_t hand;
};

static inline bool repository_set_has(const struct repository_set *set, size_t slot)
{
    return set->words[slot / 64] >> slot % 64 & 1;
}

static inline void repository_set_put(struct repository_set *set, size_t slot, bool is_in)
{
    uint64_t bit = UINT64_C(1) << slot % 64;
    set->words[slot / 64] = is_in ? set->words[slot / 64] | bit : set->words[slot / 64] & ~bit;
}

/* The first of the set's slots from `slot` on; REPOSITORIES_MOST if there is none. */
size_t repository_set_next(const struct repository_set *set, size_t slot);

#define FOR_REPOSITORIES(each, all)                                                                \
    for (size_t each##_slot = 0; (all)->count && each##_slot < REPOSITORIES_MOST; each##_slot++)   \
        for (struct repository *each = (all)->slots[each##_slot]; each; (each) = NULL)

#define FOR_REPOSITORIES_IN(each, all, set)                                                        \
    for (size_t each##_slot = repository_set_next(set, 0); each##_slot < REPOSITORIES_MOST;        \
         each##_slot = repository_set_next(set, each##_slot + 1))                                  \
        for (struct repository *each = (all)->slots[each##_slot]; each; (each) = NULL)

#define FOR_PACKAGES(each, all)                                                                    \
    for (uint32_t each##_slot = 1; each##_slot < (all)->packages.end; each##_slot++)               \
        for (struct package *each = table_peek(&(all)->packages, each##_slot); each; (each) = NULL)

/* A client, known by a hash of its address and User-Agent, which tells releases apart behind one
 * address. Machines are not saved. */
struct machine {
    uint64_t key;
    struct repository_set uses;
};

/* A machine's request for a package, which its repository has sent elsewhere. */
struct redirect {
    uint64_t key;
    uint64_t repository;
    uint64_t path;   /* a hash of the path within the repository */
    size_t segments; /* of that path */
};

/* The context must outlive them. */
void repositories_init(struct repositories *all, struct source_context *context);
void repositories_free(struct repositories *all);
size_t repositories_memory(const struct repositories *all);

/* Replaces a text that counts toward that memory. An empty one is NULL. */
void repositories_set_text(struct repositories *all, char **field, struct span text);
void repositories_set_members(struct repositories *all, struct repository *repository,
                              const struct index_contents *contents);
void repositories_note_installed(struct repositories *all, uint64_t name);

struct repository *repositories_find(const struct repositories *all, uint64_t key);

/* By the URL of a top index, which it takes on. NULL if the URL is none. */
struct repository *repositories_obtain(struct repositories *all, struct span url);
void repositories_remove(struct repositories *all, struct repository *repository);
void repositories_forget(struct repositories *all, struct span domain);

/* The scope of packages from a server that has no known repository. */
uint64_t repositories_origin_scope(struct span url, const struct ecosystem *ecosystem);

/* See `root` in ecosystem.h. */
struct span repository_root(const struct repository *repository);

/* NULL if the id is 0, or if the list is not known and cannot be added or `add` is false. */
struct package_list *repository_list(struct repository *repository, uint64_t id, bool add);

/* There is more to look for in its lists. */
void repository_want_more(const struct repositories *all, struct repository *repository);

/* What its readers are told. The caller frees it. */
struct wanted_packages *repositories_wanted(const struct repositories *all,
                                            const struct repository *repository);

struct package *repositories_find_package(const struct repositories *all, uint64_t scope,
                                          uint64_t file_key);

/* A new one has no version. Adding it may remove another. */
struct package *repositories_obtain_package(struct repositories *all, uint64_t scope,
                                            const struct package_file *file);
void repositories_remove_package(struct repositories *all, struct package *package);

/* Replaces the package's update with a zeroed one, and returns that. An empty URL leaves none. */
struct update *repositories_set_update(struct repositories *all, struct package *package,
                                       struct span url);
void repositories_unpin(struct repositories *all, struct update *update);

static inline struct expected_reply expected_of(const struct listed_file *file)
{
    return (struct expected_reply){.size = file->size < UINT32_MAX ? file->size : UINT32_MAX,
                                   .digest = file->checksum.digest,
                                   .digest_kind = file->checksum.kind};
}

static inline bool package_was_taken(const struct package *package)
{
    return package->taken.file.version[0];
}

static inline bool release_is(const struct release *release, const struct package_file *file)
{
    return strcmp(release->file.version, file->version) == 0;
}

#endif
