/* Gives a large, popular copy back the uses that it lost with an eviction.
 *
 * Under GDSF such a copy stays only by its count of uses, which starts again at one. Prefetches and
 * touches can be what pushes it out, and then it is the first to go each time that it returns. That
 * would go on even if prefetching stopped, and can cost many times the budget.
 *
 * These touches stay out of the holding's own count. So a copy that Squid cannot keep anyway is not
 * raised further and further, at the cost of the rest. */
#ifndef INKLING_ENGINE_REQUEST_STANDING_H
#define INKLING_ENGINE_REQUEST_STANDING_H

#include "engine/request/inside.h"

/* How many touches a new copy should get, which has taken the place of one with `lost_uses`. */
uint8_t standing_touches(const struct requests *all, uint32_t object, unsigned lost_uses);

#endif
