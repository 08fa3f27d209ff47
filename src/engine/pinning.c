#include "engine/pinning.h"

#include "engine/parts.h"

enum pin_result engine_pin(struct engine *engine, struct pin_order order,
                           const struct span headers[VARY_HEADER_COUNT])
{
    order.profile = profiles_intern_some(&engine->model->profiles, order.vary, headers);
    return pins_add(&engine->tier.pins, &order);
}

struct pin_state engine_pin_state(const struct engine *engine, struct span url)
{
    return pins_state(&engine->tier.pins, url);
}

void engine_unpin(struct engine *engine, struct span url)
{
    pins_drop(&engine->tier.pins, url);
}

void engine_unpin_job(struct engine *engine, uint32_t job)
{
    pins_drop_job(&engine->tier.pins, job);
}

uint64_t engine_cache_bytes(const struct engine *engine)
{
    return pins_cache_bytes(&engine->tier.pins);
}

uint64_t engine_pin_capacity(const struct engine *engine)
{
    return pins_capacity(&engine->tier.pins);
}
