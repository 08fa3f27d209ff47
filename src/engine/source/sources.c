#include "engine/source/sources.h"

#include "base/alloc.h"

#include <stdlib.h>

const struct source_code source_driven = {0};

static const struct source_code *const codes[SOURCE_COUNT] = {
#define SOURCE(id, name, traits, code, what) &code,
#include "config/sources.def"
#undef SOURCE
};

void sources_init(struct sources *sources, struct squid_state *squid, struct plan *plan)
{
    *sources = (struct sources){.guesser = {.squid = squid, .plan = plan, .reads.squid = squid}};
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (codes[i]->create)
            sources->states[i] = codes[i]->create(&sources->guesser);
}

void sources_free(struct sources *sources)
{
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (codes[i]->destroy)
            codes[i]->destroy(sources->states[i]);
    reads_free(&sources->guesser.reads);
    buffer_free(&sources->guesser.url);
}

size_t sources_memory(const struct sources *sources)
{
    size_t bytes = sources->guesser.url.capacity + sources->guesser.reads.bytes;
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
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (codes[i]->note_request && (sighting->visit || codes[i]->hears_all) && is_on(sources, i))
            codes[i]->note_request(sources->states[i], &sources->guesser, sighting, request);
}

void sources_note_reply(struct sources *sources, const struct noted_reply *reply)
{
    const struct squid_state *squid = sources->guesser.squid;
    if (!squid_state_is_priced(squid))
        return;
    const struct visit *visit = model_find_visit(squid->model, &reply->event->request);
    bool is_usual = reply->object && visit && !visit->robot;
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (codes[i]->note_reply && (is_usual || codes[i]->hears_all) && is_on(sources, i))
            codes[i]->note_reply(sources->states[i], &sources->guesser, visit, reply);
}

void sources_note_answer(struct sources *sources, const struct noted_answer *answer)
{
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (codes[i]->note_answer && is_on(sources, i))
            codes[i]->note_answer(sources->states[i], &sources->guesser, answer);
}

void sources_note_document(struct sources *sources, uint32_t ticket,
                           const struct read_answer *answer)
{
    struct read_wish *wish = reads_end(&sources->guesser.reads, ticket, answer->result);
    const struct read_answer nothing = {.result = READ_ABSENT};
    codes[wish->source]->note_document(sources->states[wish->source], &sources->guesser, wish,
                                       is_on(sources, wish->source) ? answer : &nothing);
    free(wish);
}

void sources_forget(struct sources *sources, struct span domain)
{
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (codes[i]->forget)
            codes[i]->forget(sources->states[i], domain);
}

void sources_tick(struct sources *sources)
{
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (codes[i]->tick && is_on(sources, i))
            codes[i]->tick(sources->states[i], &sources->guesser);
}

int64_t sources_due_ms(const struct sources *sources)
{
    int64_t earliest_ms = INT64_MAX;
    for (size_t i = 0; i < SOURCE_COUNT; i++) {
        if (!codes[i]->due_ms || !is_on(sources, i))
            continue;
        int64_t due_ms = codes[i]->due_ms(sources->states[i]);
        earliest_ms = MIN_OF(earliest_ms, due_ms);
    }
    return earliest_ms;
}
