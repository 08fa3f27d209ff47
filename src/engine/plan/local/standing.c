#include "engine/plan/local/standing.h"

#include "base/alloc.h"
#include "engine/model/guard.h"

/* Whether Squid alone would have lost the copy cannot be known. One that outlasted eight gaps
 * between requests was hardly about to go. With the uses that it had it was lost, so it is given
 * twice as many. */
enum {
    LEAST_LOST_USES = 8,
    LEAST_MEAN_SIZES = 10, /* a smaller copy needs few uses to stay */
    USES_FACTOR = 2,
    LEAST_STAY_FACTOR = 2,
};

static void touch(struct local_asks *asks, struct squid_state *squid, uint32_t object,
                  uint32_t profile, unsigned times)
{
    if (times && local_asks_have_room(asks) && budget_take_ask(&squid->budget)) {
        local_asks_add_restoring(asks, object, profile, (uint8_t)MIN_OF(times, UINT8_MAX));
        counter_add(squid->counters, COUNT_USES_RESTORED, 1);
    }
}

/* The first losses come before the policy is known. */
static bool uses_may_help(const struct residency *residency, uint32_t size, unsigned uses)
{
    return !residency_is_measured(residency) ||
           residency_age_at(residency, 0.5, size, uses) / LEAST_STAY_FACTOR >=
               residency_age_at(residency, 0.5, size, 1);
}

void standing_restore(struct local_asks *asks, struct squid_state *squid, uint32_t object,
                      uint32_t profile, unsigned lost_uses)
{
    if (lost_uses < LEAST_LOST_USES || !squid_state_is_priced(squid) || squid->paused ||
        squid->settings->fetch_dry_run || !squid_state_counts_touches(squid))
        return;
    const struct residency *residency = &squid->holdings.residency;
    const struct object *known = objects_get(&squid->model->objects, object);
    struct url_text room;
    if (known->size >= LEAST_MEAN_SIZES * residency->mean_size &&
        uses_may_help(residency, known->size, lost_uses) &&
        guard_public_url(squid->model, known, &room))
        touch(asks, squid, object, profile ? profile : known->profile, USES_FACTOR * lost_uses);
}

void standing_continue(struct local_asks *asks, struct squid_state *squid,
                       const struct local_ask *done)
{
    touch(asks, squid, done->object, done->profile, done->restoring - 1U);
}
