#include "engine/source/sources.h"

#include "base/alloc.h"

#include <stdlib.h>

const struct source_code source_driven = {0};

static const struct source_code *const codes[SOURCE_COUNT] = {
#define SOURCE(id, name, traits, code, what) &code,
#include "config/sources.def"
#undef SOURCE
};

void sources_init(struct sources *sources, struct source_context context, struct requests *requests,
                  struct holdings *holdings, struct pins *pins)
{
    *sources = (struct sources){
        .context = context, .requests = requests, .holdings = holdings, .pins = pins};
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (codes[i]->create)
            sources->states[i] = codes[i]->create(&sources->context);
}

void sources_free(struct sources *sources)
{
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (codes[i]->destroy)
            codes[i]->destroy(sources->states[i]);
    buffer_free(&sources->context.url);
}

size_t sources_memory(const struct sources *sources)
{
    size_t bytes = sources->context.url.capacity;
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (codes[i]->memory)
            bytes += codes[i]->memory(sources->states[i]);
    return bytes;
}

static bool is_on(const struct sources *sources, size_t index)
{
    const struct settings *settings = sources->context.settings;
    return settings->predict_method == METHOD_auto &&
           settings_use(settings, codes[index]->ingredient);
}

void sources_note_request(struct sources *sources, const struct sighting *sighting,
                          const struct request_event *request)
{
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (codes[i]->note_request && (sighting->visit || codes[i]->hears_all) && is_on(sources, i))
            codes[i]->note_request(sources->states[i], &sources->context, sighting, request);
}

void sources_note_reply(struct sources *sources, const struct noted_reply *reply)
{
    if (sources->context.settings->predict_method != METHOD_auto)
        return;
    const struct visit *visit = model_find_visit(sources->context.model, &reply->event->request);
    bool is_usual = reply->object && visit && !visit->robot;
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (codes[i]->note_reply && (is_usual || codes[i]->hears_all) && is_on(sources, i))
            codes[i]->note_reply(sources->states[i], &sources->context, visit, reply);
}

void sources_note_answer(struct sources *sources, const struct noted_answer *answer)
{
    for (size_t i = 0; i < SOURCE_COUNT; i++)
        if (ask_traits(answer->kind).fetches && codes[i]->note_answer && is_on(sources, i))
            codes[i]->note_answer(sources->states[i], &sources->context, answer);
}

void sources_note_document(struct sources *sources, uint32_t ticket,
                           const struct read_answer *answer)
{
    enum source source;
    struct read_ask *read = requests_answer_read(sources->requests, ticket, answer, &source);
    const struct read_answer nothing = {.result = READ_ABSENT};
    if (codes[source]->note_document)
        codes[source]->note_document(sources->states[source], &sources->context, read,
                                     is_on(sources, source) ? answer : &nothing);
    free(read);
}

enum listing sources_listing(const struct sources *sources, const struct object *object)
{
    enum listing listing = LISTING_NONE;
    for (size_t i = 0; i < SOURCE_COUNT && !listing; i++)
        if (codes[i]->listing)
            listing = codes[i]->listing(sources->states[i], object);
    return listing;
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
            codes[i]->tick(sources->states[i], &sources->context);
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
