/* Runs the sources of config/sources.def for one Squid. */
#ifndef INKLING_ENGINE_SOURCE_SOURCES_H
#define INKLING_ENGINE_SOURCE_SOURCES_H

#include "engine/request/requests.h"
#include "engine/source/source.h"
#include "engine/tier/pins.h"

struct sources {
    struct source_context context; /* first, so that context.c finds the rest */
    struct requests *requests;
    struct holdings *holdings;
    struct pins *pins;
    offer_observer *observer; /* if set, it sees each prediction and guess that is offered */
    void *observer_context;
    void *states[SOURCE_COUNT];
};

/* The arguments must outlive the sources, which must not move. */
void sources_init(struct sources *sources, struct source_context context, struct requests *requests,
                  struct holdings *holdings, struct pins *pins);
void sources_free(struct sources *sources);
size_t sources_memory(const struct sources *sources);

void sources_note_request(struct sources *sources, const struct sighting *sighting,
                          const struct request_event *request);
void sources_note_reply(struct sources *sources, const struct noted_reply *reply);
void sources_note_answer(struct sources *sources, const struct noted_answer *answer);
void sources_note_document(struct sources *sources, uint32_t ticket,
                           const struct read_answer *answer);

enum listing sources_listing(const struct sources *sources, const struct object *object);

void sources_forget(struct sources *sources, struct span domain);
void sources_tick(struct sources *sources);

/* When a source next needs a tick, or INT64_MAX. */
int64_t sources_due_ms(const struct sources *sources);

#endif
