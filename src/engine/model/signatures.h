/* How long a URL works whose query holds a signature. Only hashes and times are kept here. */
#ifndef INKLING_ENGINE_MODEL_SIGNATURES_H
#define INKLING_ENGINE_MODEL_SIGNATURES_H

#include "base/containers/direct_table.h"
#include "base/event.h"

struct signatures {
    struct direct_table expiries; /* of the URLs that state one */
    uint64_t seed;
};

void signatures_init(struct signatures *signatures, uint64_t seed);
void signatures_free(struct signatures *signatures);

/* Takes in a reply that was no error. */
void signatures_note(struct signatures *signatures, const struct reply_event *reply,
                     uint32_t now_s);

/* `used_s` is when a user last sent the URL. False for one without a query. */
bool signatures_may_have_expired(const struct signatures *signatures, struct span url,
                                 uint32_t used_s, uint32_t now_s);

#endif
