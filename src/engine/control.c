#include "engine/control.h"

#include "base/url.h"
#include "engine/model/upkeep.h"
#include "engine/parts.h"

void engine_pause(struct engine *engine, bool paused)
{
    for (engine = engine->first; engine; engine = engine->next)
        engine->squid.paused = paused;
}

static bool is_within(const struct objects *objects, uint32_t id, struct span domain)
{
    /* What stands for a whole site is a word, a space and its origin. */
    struct url_text room;
    const char *text = objects_url(objects, objects_get(objects, id), &room);
    const char *space = strchr(text, ' ');
    struct url url;
    return url_parse(span_of(space ? space + 1 : text), &url) && url_host_within(url.host, domain);
}

size_t engine_forget(struct engine *engine, struct span domain)
{
    struct model *model = engine->model;
    size_t count = 0;
    for (uint32_t slot = 1; slot < model->objects.table.end; slot++) {
        uint32_t id = objects_id_at(&model->objects, slot);
        if (id && is_within(&model->objects, id, domain)) {
            model_forget(model, id);
            count++;
        }
    }
    model_start_sweep(model);
    for (engine = engine->first; engine; engine = engine->next)
        tier_drop_forgotten(&engine->tier);
    return count;
}
