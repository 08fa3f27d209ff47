#include "engine/documents.h"

#include "engine/engine.h"
#include "engine/parts.h"

void engine_allow_reads(struct engine *engine)
{
    engine->sources.context.can_read = true;
}

bool engine_next_read(struct engine *engine, struct read_ask *ask)
{
    return requests_next_read(engine->requests, ask);
}

void engine_document(struct engine *engine, uint32_t ticket, const struct read_answer *answer,
                     int64_t now_ms)
{
    engine_tick(engine, now_ms);
    engine_make_room(engine);
    sources_note_document(&engine->sources, ticket, answer);
}

enum verdict engine_read_manual(struct engine *engine, struct read_ask *ask)
{
    return requests_read_manual(engine->requests, ask);
}
