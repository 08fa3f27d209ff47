/* Gives a large, popular copy back the uses that it lost with an eviction.
 *
 * Under GDSF such a copy stays only by its count of uses, which starts again at one. Prefetches and
 * touches can be what pushes it out, and then it is the first to go each time that it returns. That
 * would go on even if prefetching stopped, and can cost many times the budget.
 *
 * These touches stay out of the holding's own count. So a copy that Squid cannot keep anyway is not
 * raised further and further, at the cost of the rest. */
#ifndef INKLING_ENGINE_PLAN_LOCAL_STANDING_H
#define INKLING_ENGINE_PLAN_LOCAL_STANDING_H

#include "engine/plan/local/local_asks.h"
#include "engine/plan/squid_state.h"

/* A new copy has taken the place of one that was evicted with `lost_uses`, if that is not 0.
 * `profile` is the client's that it was fetched for, or 0 for the object's own. */
void standing_restore(struct local_asks *asks, struct squid_state *squid, uint32_t object,
                      uint32_t profile, unsigned lost_uses);

/* One of those touches has found its copy. */
void standing_continue(struct local_asks *asks, struct squid_state *squid,
                       const struct local_ask *done);

#endif
