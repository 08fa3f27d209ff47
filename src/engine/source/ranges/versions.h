/* Whether a file that is taken in ranges is finished. A copy of one that is still being written
 * would be served, short, to everybody until it expires. */
#ifndef INKLING_ENGINE_SOURCE_RANGES_VERSIONS_H
#define INKLING_ENGINE_SOURCE_RANGES_VERSIONS_H

#include "base/event.h"

/* What the origin's replies have shown of one file. Zeroed, it has seen none. */
struct versions {
    struct reply_facts latest; /* without the links */
    uint32_t since_s;          /* when that version was first seen */
    uint32_t seen_s;           /* and last */
    bool has_changed;
};

void versions_note(struct versions *versions, const struct reply_facts *facts, uint32_t now_s);

/* `is_played`: it is video or audio. `is_listed`: a finished playlist names its parts. */
bool versions_are_final(const struct versions *versions, bool is_played, bool is_listed);

#endif
