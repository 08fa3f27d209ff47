/* A source names URLs that no graph knows. To add one, write a file here and a line in
 * config/sources.def. Each runs only under `auto`. */
#ifndef INKLING_ENGINE_SOURCE_SOURCE_H
#define INKLING_ENGINE_SOURCE_SOURCE_H

#include "base/buffer.h"
#include "engine/plan/plan.h"
#include "engine/source/reads.h"

struct playlists;
struct repositories;

/* What a source works with. */
struct guesser {
    struct squid_state *squid; /* not owned */
    struct plan *plan;         /* not owned */
    struct buffer url;         /* in which a source spells its guess */
    struct reads reads;
    const struct playlists *playlists; /* what video playlists name; not owned */
    struct repositories *repositories; /* for the store; not owned */

    offer_observer *observer; /* if set, it sees each prediction and guess that is offered */
    void *observer_context;
};

/* Any function may be NULL. `state` is what create() returned, for one Squid. */
struct source_code {
    enum ingredient ingredient; /* by which predict.without turns it off */
    bool hears_all; /* its requests and replies include those with no visit or no object */
    void *(*create)(struct guesser *guesser);
    void (*destroy)(void *state);

    /* Bytes that count toward model.memory. */
    size_t (*memory)(const void *state);

    /* These are for the visits of people, and for objects that are in the model. */
    void (*note_request)(void *state, struct guesser *guesser, const struct sighting *sighting,
                         const struct request_event *request);
    void (*note_reply)(void *state, struct guesser *guesser, const struct visit *visit,
                       const struct noted_reply *reply);

    /* For every ask that the plan sent, whatever its source. */
    void (*note_answer)(void *state, struct guesser *guesser, const struct noted_answer *answer);

    /* For each wish that reads_ask() took, even if the source has been turned off since. */
    void (*note_document)(void *state, struct guesser *guesser, const struct read_wish *wish,
                          const struct read_answer *answer);

    /* Drops what it holds of a domain outside the model. */
    void (*forget)(void *state, struct span domain);

    /* About four times a second in the daemon. A virtual clock may skip to the time that due_ms()
     * gives, which is INT64_MAX if nothing waits. */
    void (*tick)(void *state, struct guesser *guesser);
    int64_t (*due_ms)(const void *state);
};

#define SOURCE(id, name, traits, code, what) extern const struct source_code code;
#include "config/sources.def" /* NOLINT(readability-redundant-declaration) */
#undef SOURCE

#endif
