/* Follows a reply's Link header, where it says what the client will want from the same origin. */
#ifndef INKLING_ENGINE_GUESS_HINTS_H
#define INKLING_ENGINE_GUESS_HINTS_H

#include "engine/guess/guesser.h"

/* Call it after the model and the plan have had the reply. `object` is the URL's. */
void hints_note_reply(struct guesser *guesser, const struct visit *visit, uint32_t object,
                      const struct reply_event *reply);

#endif
