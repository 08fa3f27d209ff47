/* What the reader of a repository's index is told, and what it hands back. A list of packages is
 * far too long to hand back whole. */
#ifndef INKLING_WIRE_READ_PACKAGE_INDEX_H
#define INKLING_WIRE_READ_PACKAGE_INDEX_H

#include "wire/digest.h"

enum {
    PACKAGE_VERSION_BYTES = 67,
    NAME_SET_MOST = 65536,
    STREAM_MEMBERS_MOST = 65536,
};

struct ecosystem;

struct package_file {
    const struct ecosystem *ecosystem;
    uint64_t key;  /* of its ecosystem, name and architecture; the same in every run */
    uint64_t name; /* see package_name_hash() */
    uint32_t epoch;
    bool has_epoch;                      /* it is known, if only to be 0 */
    char version[PACKAGE_VERSION_BYTES]; /* with the revision or release, and without the epoch */
};

/* One version of a package. */
struct release {
    struct package_file file;
    uint64_t stream; /* its module stream, or 0 */
    /* What it depends on is known, so the next version's new dependencies can be told. */
    bool is_resolved;
};

/* The update of a package that machines take, for whose sake another package is needed. */
struct cause {
    uint64_t key;
    uint64_t id; /* see package_file_id() */
};

/* A new dependency that the list which named it does not have. */
struct need {
    uint64_t name;
    struct cause cause;
};

struct stream_member {
    uint64_t id; /* see package_file_id() */
    uint64_t stream;
};

/* Hashes of names, in rising order. A zeroed one is empty; its owner frees `items`. */
struct name_set {
    uint64_t *items;
    size_t count;
    size_t capacity;
};

bool name_set_has(const struct name_set *set, uint64_t name);

/* False if it was there, or the set is full. */
bool name_set_add(struct name_set *set, uint64_t name);

/* For qsort() and bsearch(), on records that begin with a uint64_t. */
int compare_first_words(const void *one, const void *other);

/* What machines have, as arrays. */
struct wanted_view {
    unsigned url_habits;
    const struct release *taken; /* the versions to be bettered, in any order */
    size_t taken_count;
    const uint64_t *installed; /* see name_set */
    size_t installed_count;
    const struct need *needs;
    size_t need_count;
    const struct stream_member *members; /* by id */
    size_t member_count;
};

/* A copy of that in one block, which may be moved, and is freed with free(). */
struct wanted_packages;

struct wanted_packages *wanted_packages_new(const struct wanted_view *view);
size_t wanted_packages_bytes(const struct wanted_packages *wanted);

/* All is empty for NULL. */
struct wanted_view wanted_packages_view(const struct wanted_packages *wanted);

/* A zeroed one is unknown. */
struct checksum {
    uint64_t digest;
    uint8_t kind; /* enum digest_kind */
};

/* Takes in one of a file's checksums, in hexadecimal, whose length tells its kind. Of several, it
 * keeps SHA-256, or else the strongest. */
void checksum_note(struct checksum *checksum, struct span digits);

/* A file that an index names. The contents own its URLs. */
struct listed_file {
    char *url;
    uint64_t size;
    struct checksum checksum;

    /* Of a list. */
    char *plain_url;  /* for a mirror that lacks the one above, or NULL */
    uint64_t id;      /* tells it from the repository's other lists; the same in every run */
    uint64_t edition; /* changes with its content */
    uint8_t kind;     /* enum document_kind */
    bool is_for_all;  /* every machine takes it */

    /* Of a package. */
    struct release release;
    struct cause cause; /* zeroed unless it is a dependency */
};

struct index_contents {
    /* Of a top index: its lists. Of a list: the versions that machines took, the newest versions
     * of those packages, and what those newly depend on. */
    struct listed_file *files;
    size_t count;
    size_t capacity;

    struct name_set installed; /* more names that machines must have */
    struct need *needs;
    size_t need_count;
    size_t need_capacity;

    struct stream_member *members; /* by id */
    size_t member_count;
    size_t member_capacity;
};

/* Returns a zeroed file with a copy of the URL, which lasts until the next is added. */
struct listed_file *index_add(struct index_contents *contents, struct span url);
void index_free(struct index_contents *contents);

#endif
