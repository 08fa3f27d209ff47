#include "engine/inspection.h"

#include "engine/parts.h"
#include "engine/source/fill.h"

struct model *engine_model(struct engine *engine)
{
    return engine->model;
}

const struct range_hosts *engine_range_hosts(const struct engine *engine)
{
    return fill_range_hosts(&engine->sources);
}
