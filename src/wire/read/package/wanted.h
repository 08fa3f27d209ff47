/* The packages to look for in an index, which lists far too many to hand back. */
#ifndef INKLING_WIRE_READ_PACKAGE_WANTED_H
#define INKLING_WIRE_READ_PACKAGE_WANTED_H

#include "wire/read/package/file.h"

/* One block, which its owner frees with free(). */
struct wanted_packages {
    unsigned url_habits;
    size_t count;
    struct package_file files[]; /* by key, each with the version that is to be bettered */
};

static inline size_t wanted_packages_bytes(size_t count)
{
    return sizeof(struct wanted_packages) + count * sizeof(struct package_file);
}

#endif
