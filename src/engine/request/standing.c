#include "engine/request/standing.h"

#include "base/alloc.h"

/* Whether Squid alone would have lost the copy cannot be known. One that outlasted eight gaps
 * between requests was hardly about to go. With the uses that it had it was lost, so it is given
 * twice as many. */
enum {
    LEAST_LOST_USES = 8,
    LEAST_MEAN_SIZES = 10, /* a smaller copy needs few uses to stay */
    USES_FACTOR = 2,
    LEAST_STAY_FACTOR = 2,
};

/* The first losses come before the policy is known. */
static bool uses_may_help(const struct residency *residency, uint32_t size, unsigned uses)
{
    return !residency_is_measured(residency) ||
           residency_age_at(residency, 0.5, size, uses) / LEAST_STAY_FACTOR >=
               residency_age_at(residency, 0.5, size, 1);
}

uint8_t standing_touches(const struct requests *all, uint32_t object, unsigned lost_uses)
{
    if (lost_uses < LEAST_LOST_USES || !account_is_priced(all->account) ||
        !settings_use(all->settings, INGREDIENT_STANDING))
        return 0;
    const struct residency *residency = &all->cache->holdings.residency;
    uint32_t size = objects_get(&all->model->objects, object)->size;
    return size >= LEAST_MEAN_SIZES * residency->mean_size &&
                   uses_may_help(residency, size, lost_uses)
               ? (uint8_t)MIN_OF(USES_FACTOR * lost_uses, UINT8_MAX)
               : 0;
}
