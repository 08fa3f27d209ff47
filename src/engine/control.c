#include "engine/control.h"

#include "engine/model/upkeep.h"
#include "engine/parts.h"

void engine_pause(struct engine *engine, bool paused)
{
    for (engine = engine->first; engine; engine = engine->next)
        requests_pause(engine->requests, paused);
}

size_t engine_forget(struct engine *engine, struct span domain)
{
    size_t count = model_forget_domain(engine->model, domain);
    for (engine = engine->first; engine; engine = engine->next) {
        tier_drop_forgotten(&engine->tier);
        pins_drop_domain(&engine->tier.pins, domain);
        requests_drop_forgotten(engine->requests);
        duplicates_forget(&engine->duplicates, domain);
        sources_forget(&engine->sources, domain);
    }
    return count;
}
