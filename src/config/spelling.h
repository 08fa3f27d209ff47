/* "Did you mean": finds the known name nearest to a misspelt one. */
#ifndef INKLING_CONFIG_SPELLING_H
#define INKLING_CONFIG_SPELLING_H

#include "base/span.h"

/* The number of insertions, deletions, changes and swaps between two names, ignoring case.
 * Names longer than 63 bytes are far from everything. */
size_t spelling_distance(struct span a, struct span b);

/* Whether a distance is small enough, for a name of this length, to be a slip. */
bool spelling_is_near(size_t distance, size_t length);

#endif
