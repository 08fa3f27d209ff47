/* All that the rest of inkling knows of package managers. To add one, write a file here, a line in
 * ecosystems.def, and a line for each of its readers in ../kinds.def.
 *
 * A repository has a top index at a fixed URL, which names its lists of packages. */
#ifndef INKLING_WIRE_READ_PACKAGE_ECOSYSTEM_H
#define INKLING_WIRE_READ_PACKAGE_ECOSYSTEM_H

#include "base/buffer.h"
#include "wire/read/document.h"

/* The parts of a package's file name. */
struct file_name {
    struct span name;
    struct span version; /* with the revision or release */
    struct span architecture;
};

struct ecosystem {
    const char *name;
    const char *any_architecture; /* of a package that suits every machine */
    unsigned url_habits;          /* of its usual client: see spelling.h */
    enum document_kind top_kind;
    enum document_kind list_kind; /* the same, if the top index is itself the list */

    /* False if the file is no package of this ecosystem. */
    bool (*split)(struct span file, struct file_name *parts);

    /* As strcmp() does, for versions without epochs. */
    int (*compare)(struct span one, struct span other);

    /* Whether a URL is of an index, or of a signature or key that must agree with one. */
    bool (*is_metadata)(struct span url);

    /* The start of a top index's URL that tells its repository from all others. Empty for any
     * other URL. */
    struct span (*repository)(struct span url);

    /* The URL at which the paths of a repository's packages begin, or near there. */
    struct span (*root)(struct span top_url);

    /* The habits of a client that may not be the usual one. May be NULL. */
    unsigned (*habits_of)(struct span user_agent);

    /* The `id` of the list of which a URL is a version or a diff, or 0. May be NULL. */
    uint64_t (*list_asked)(struct span top_url, struct span url);

    /* The `id` of the list in which a machine must have found a package, or 0. May be NULL. */
    uint64_t (*list_implied)(struct span top_url, struct span package_url);
};

#define ECOSYSTEM(name) extern const struct ecosystem ecosystem_##name;
#include "wire/read/package/ecosystems.def"
#undef ECOSYSTEM

/* By position in ecosystems.def. NULL past the end. */
const struct ecosystem *ecosystem_at(uint64_t position);
unsigned ecosystem_position(const struct ecosystem *ecosystem);

/* NULL if the URL is of no top index. */
const struct ecosystem *ecosystem_of_top(struct span url);

/* Whether a URL is metadata of any ecosystem. Such files are valid only as a set. */
bool url_is_repository_metadata(struct span url);

/* What a package's URL says of it, with no index. False if it names no package. */
bool package_file_from_url(struct span url, struct package_file *file);

/* The same for a path as an index gives it, with no escapes. */
bool package_file_from_path(const struct ecosystem *ecosystem, struct span path,
                            struct package_file *file);
bool package_file_from_name(const struct ecosystem *ecosystem, const struct file_name *parts,
                            struct package_file *file);

/* The hash by which dependencies name a package. The same in every run. Its low bits are 001. */
uint64_t package_name_hash(const struct ecosystem *ecosystem, struct span name);

/* As strcmp() does, by the rules of the first one's ecosystem. Most file names lack the epoch, so
 * epochs count only if both are known. */
int package_file_compare(const struct package_file *one, const struct package_file *other);

/* Tells one version of one package from all others. */
uint64_t package_file_id(const struct package_file *file);

#endif
