#include "engine/source/sources.h"

const struct source_code source_driven = {0};

static const struct source_code *const codes[SOURCE_COUNT] = {
#define SOURCE(id, name, traits, code, what) &code,
#include "config/sources.def"
#undef SOURCE
};

void sources_init(struct sources *sources, struct squid_state *squid, struct plan *plan)
{
    *sources = (struct sources){.guesser = {.squid = squid, .plan = plan}};
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (codes[i]->create)
            sources->states[i] = codes[i]->create(&sources->guesser);
}

void sources_free(struct sources *sources)
{
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (codes[i]->destroy)
            codes[i]->destroy(sources->states[i]);
    buffer_free(&sources->guesser.url);
}

size_t sources_memory(const struct sources *sources)
{
    size_t bytes = sources->guesser.url.capacity;
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (codes[i]->memory)
            bytes += codes[i]->memory(sources->states[i]);
    return bytes;
}

static bool is_on(const struct sources *sources, size_t index)
{
    const struct squid_state *squid = sources->guesser.squid;
    return squid_state_is_priced(squid) && settings_use(squid->settings, codes[index]->ingredient);
}

void sources_note_request(struct sources *sources, const struct sighting *sighting,
                          const struct request_event *request)
{
    for (size_t i = 0; sighting->visit && i < SOURCE_COUNT; i++)
        if (codes[i]->note_request && is_on(sources, i))
            codes[i]->note_request(sources->states[i], &sources->guesser, sighting, request);
}

void sources_note_reply(struct sources *sources, const struct noted_reply *reply)
{
    const struct squid_state *squid = sources->guesser.squid;
    if (!reply->object || !squid_state_is_priced(squid))
        return;
    const struct visit *visit = model_find_visit(squid->model, &reply->event->request);
    for (size_t i = 0; visit && !visit->robot && i < SOURCE_COUNT; i++)
        if (codes[i]->note_reply && is_on(sources, i))
            codes[i]->note_reply(sources->states[i], &sources->guesser, visit, reply);
}
