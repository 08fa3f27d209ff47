/* What the name of a package's file says, and how clients spell it in a URL. */
#ifndef INKLING_WIRE_READ_PACKAGE_FILE_H
#define INKLING_WIRE_READ_PACKAGE_FILE_H

#include "base/buffer.h"

/* Saved models hold these numbers. */
enum package_family {
    FAMILY_APT,
    FAMILY_RPM,
    FAMILY_COUNT,
};

enum {
    PACKAGE_VERSION_BYTES = 68
};

struct package_file {
    uint64_t key; /* of its family, name and architecture; the same in every run */
    enum package_family family;
    char version[PACKAGE_VERSION_BYTES]; /* with the revision or release */
};

/* From a path that ends in NAME_VERSION_ARCH.deb or NAME-VERSION-RELEASE.ARCH.rpm. */
bool package_file_from_path(struct span path, struct package_file *file);
bool package_file_from_url(struct span url, struct package_file *file);

/* For qsort() and bsearch(). */
int package_file_compare_keys(const void *one, const void *other);

/* As strcmp() does, by Debian's rules. RPM's differ only in how separators rank. */
int package_version_compare(struct span one, struct span other);

/* Squid's key is the URL as it is spelled, and clients differ: this is a mask of their habits.
 * Saved models hold these bits. */
enum url_habit {
    ESCAPES_PLUS = 1 << 0,
    ESCAPES_TILDE = 1 << 1,
    ESCAPES_CARET = 1 << 2,
    ESCAPES_IN_CAPITALS = 1 << 3,
};

/* Those of today's apt or dnf. */
unsigned url_habits_usual(enum package_family family);

/* Corrects the habits by what a client's URL shows of them. */
unsigned url_habits_learn(unsigned habits, struct span url);

void url_habits_spell(unsigned habits, struct span path, struct buffer *out);

#endif
