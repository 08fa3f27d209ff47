/* Has Squid fetch the whole of a file that several clients take in ranges, since it stores no
 * range. */
#ifndef INKLING_ENGINE_GUESS_FILL_H
#define INKLING_ENGINE_GUESS_FILL_H

#include "engine/guess/guesser.h"

enum {
    FILL_SLOTS = 1024
};

struct ranged_file {
    uint32_t object;
    uint32_t client; /* some bits of the hash of the last that missed */
    uint32_t missed_s;
    bool shared;
};

/* A zeroed one is empty. A newer file takes an older one's slot. */
struct fill {
    struct ranged_file files[FILL_SLOTS];
};

/* Call it after the model and the plan have had the reply. `object` is the URL's. */
void fill_note_reply(struct fill *fill, struct guesser *guesser, const struct visit *visit,
                     uint32_t object, const struct reply_event *reply);

#endif
