/* Picks from a catalog what machines will take: the newest version of each package that they have
 * taken, and what those versions newly depend on.
 *
 * The proxy never saw most of what a machine has. But a machine that took a package has all that
 * the package depends on, and all that is essential. A dependency outside that set is new. */
#ifndef INKLING_WIRE_READ_PACKAGE_SELECTION_H
#define INKLING_WIRE_READ_PACKAGE_SELECTION_H

#include "wire/read/package/catalog.h"

/* Fills the document of the catalog's reading, and frees the catalog. */
void selection_end(struct catalog *catalog);

#endif
