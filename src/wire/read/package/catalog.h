/* A list of packages in a compact form that is the same for every ecosystem. A reader adds each
 * entry, and selection.c then picks those that machines will take. It lasts for one read. */
#ifndef INKLING_WIRE_READ_PACKAGE_CATALOG_H
#define INKLING_WIRE_READ_PACKAGE_CATALOG_H

#include "wire/read/package/ecosystem.h"
#include "wire/read/reading.h"

/* A relation is the hash of a name, which leaves the bits of RELATION_KIND free for one of these.
 */
enum relation_kind {
    RELATION_DEPENDS = 0, /* weak dependencies too, which clients install by default */
    RELATION_OR = 2,      /* an alternative to the one before */
    RELATION_PROVIDES = 4,
    RELATION_LOCKSTEP = 6, /* it depends on the other's having its own version, or a later one */
    RELATION_KIND = 6,
};

static inline uint64_t relation_name(uint64_t relation)
{
    return relation & ~(uint64_t)RELATION_KIND;
}

struct entry {
    uint64_t digest;
    uint32_t size;
    uint32_t epoch;
    uint32_t root; /* these two are offsets into `text` */
    uint32_t path;
    uint32_t first_relation;
    uint32_t relation_count;
    uint32_t architecture; /* a hash; 0 if it suits every machine */
    uint32_t taken;        /* from 1, its package's place in `wanted.taken`; else 0 */
    uint8_t digest_kind;
    bool is_essential; /* every machine has it */
    bool is_visited;   /* for selection.c */
};

/* A name under which an entry can be found. */
struct provider {
    uint64_t name;
    uint32_t entry;
    bool is_virtual;
};

/* The entry that is being read, of which the reader sets what it finds. */
struct next_entry {
    struct buffer path;
    struct buffer version; /* as dependencies spell it; needed before those */
    uint64_t epoch;
    uint64_t size;
    struct checksum checksum;
    bool is_essential;
    size_t relation_count; /* for catalog.c */
};

struct catalog {
    struct reading *reading;
    const struct ecosystem *ecosystem;
    struct wanted_view wanted;
    struct provider *taken_by_key; /* `name` is the key, and `entry` the place in `wanted.taken` */

    struct entry *entries;
    size_t count;
    uint64_t *relations;
    size_t relation_count;
    struct provider *providers;
    size_t provider_count;
    char *text;
    size_t text_bytes;
    bool is_partial; /* it outgrew its bounds, and has only the packages that machines take */

    struct next_entry next;
};

void catalog_begin(struct catalog *catalog, struct reading *reading,
                   const struct ecosystem *ecosystem);

/* `least_version` is the version that a dependency asks for, or a later one, and may be empty. */
void catalog_relate(struct catalog *catalog, enum relation_kind kind, struct span name,
                    struct span least_version);

/* Adds `next`, if it is a package, and clears it. Its path begins at the URL `root`. */
void catalog_add(struct catalog *catalog, struct span root);

void catalog_free(struct catalog *catalog);

#endif
