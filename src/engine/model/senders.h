/* How far each sender's batches have been counted into the model. It is saved with the counts,
 * so that none is counted twice. Zeroed, it is empty. */
#ifndef INKLING_ENGINE_MODEL_SENDERS_H
#define INKLING_ENGINE_MODEL_SENDERS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct batch_head {
    uint64_t sender;   /* drawn anew each time a daemon starts, so no sequence begins twice */
    uint64_t sequence; /* from 1 */
};

enum {
    SENDERS_MOST = 4096 /* then the longest silent is forgotten */
};

struct senders {
    struct batch_head *latest; /* the longest silent first */
    size_t count;
    size_t capacity;
};

void senders_free(struct senders *senders);

/* Whether this batch, or a later one of its sender's, has been noted. */
bool senders_have(const struct senders *senders, struct batch_head head);
void senders_note(struct senders *senders, struct batch_head head);

#endif
