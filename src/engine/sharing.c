#include "engine/sharing.h"

#include "engine/parts.h"
#include "engine/share/merge.h"

struct tally *engine_begin_tally(struct engine *engine, uint64_t sender, batch_sink *sink,
                                 void *context)
{
    return tally_new(engine->model, sender, sink, context);
}

enum counter engine_merge(struct engine *engine, const struct tally *tally, struct span batch)
{
    engine_make_room(engine);
    return merge_batch(engine->model, tally_aliases(tally), batch);
}
