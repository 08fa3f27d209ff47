/* The sources that name URLs which no graph knows. Each runs only under `auto`. */
#ifndef INKLING_ENGINE_GUESS_GUESS_H
#define INKLING_ENGINE_GUESS_GUESS_H

#include "engine/guess/fill.h"
#include "engine/guess/lookahead.h"

struct guess {
    struct guesser guesser;
    struct lookahead lookahead;
    struct fill fill;
};

/* The plan must outlive the guess, which must not move. */
void guess_init(struct guess *guess, struct plan *plan);
void guess_free(struct guess *guess);
size_t guess_memory(const struct guess *guess);

/* Call these after the model and the plan have had the event. `object` may be 0. */
void guess_note_request(struct guess *guess, const struct sighting *sighting,
                        const struct request_event *request);
void guess_note_reply(struct guess *guess, uint32_t object, const struct reply_event *reply);

#endif
