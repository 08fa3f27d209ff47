/* Learns which sites' pages are worth reading for hints. A site's templates mostly have them or
 * lack them, so after a few reads in vain only a sample of its pages is read. */
#ifndef INKLING_ENGINE_SOURCE_HINT_YIELD_H
#define INKLING_ENGINE_SOURCE_HINT_YIELD_H

#include "base/containers/direct_table.h"

/* A new one reads every page. A newer site takes an older one's slot, but only slowly that of one
 * with hints. */
struct hint_yield {
    struct direct_table sites;
    float lacking; /* of sites whose first read found none, less a half */
    unsigned passed_over;
};

void hint_yield_init(struct hint_yield *yield);
/* Leaves it as new. */
void hint_yield_free(struct hint_yield *yield);

/* `site` is a well scattered hash. */
bool hint_yield_is_worth_a_read(struct hint_yield *yield, uint64_t site);
void hint_yield_note(struct hint_yield *yield, uint64_t site, bool found);

#endif
