/* Takes in what the reader of a list has found, and decides which of those updates machines will
 * really take: several of a machine's repositories may each have a newer version. */
#ifndef INKLING_ENGINE_SOURCE_PACKAGES_UPDATES_H
#define INKLING_ENGINE_SOURCE_PACKAGES_UPDATES_H

#include "engine/source/packages/repositories.h"

/* True if there is an update that was not known. */
bool updates_note_list(struct repositories *all, struct repository *repository,
                       const struct index_contents *contents);

enum rank {
    RANK_FIRST,     /* machines will take this file */
    RANK_ELSEWHERE, /* they will take the same version from a companion */
    RANK_OUTDATED,  /* a companion has a newer version of it, or of what needs it */
    RANK_NEEDLESS,  /* it is a dependency of an update that is no more */
};

enum rank updates_rank(const struct repositories *all, const struct repository *repository,
                       const struct package *package);

#endif
