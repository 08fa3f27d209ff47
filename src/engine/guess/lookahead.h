/* Guesses the next members of numbered runs, such as a video's segments, far enough ahead to be
 * in time. */
#ifndef INKLING_ENGINE_GUESS_LOOKAHEAD_H
#define INKLING_ENGINE_GUESS_LOOKAHEAD_H

#include "engine/guess/guesser.h"
#include "engine/guess/runs.h"

enum {
    MOST_LOANS = 32,
    LIVE_SLOTS = 256,
};

/* What one run may overdraw the budget by, while it goes on. */
struct loan {
    uint64_t run;
    double bytes;
    int64_t due_ms;
};

/* A numbering of which a guess was too early: its members are still being made. */
struct live_stream {
    uint64_t key;
    int64_t until_ms;
};

struct lookahead {
    struct guesser *guesser; /* not owned */
    struct runs runs;
    struct loan loans[MOST_LOANS];
    struct live_stream live[LIVE_SLOTS];
};

void lookahead_init(struct lookahead *lookahead, struct guesser *guesser);
void lookahead_free(struct lookahead *lookahead);

/* Call these after the model and the plan have had the event. `object` is the URL's. */
void lookahead_note_request(struct lookahead *lookahead, const struct visit *visit, uint32_t object,
                            const struct request_event *request);
void lookahead_note_reply(struct lookahead *lookahead, const struct visit *visit, uint32_t object,
                          const struct reply_event *reply);

#endif
