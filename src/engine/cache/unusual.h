/* Remembers which URLs were lately requested with headers that few clients send, since a reply that
 * varies on one does not show whether it was sent. */
#ifndef INKLING_ENGINE_CACHE_UNUSUAL_H
#define INKLING_ENGINE_CACHE_UNUSUAL_H

#include "base/event.h"

enum {
    UNUSUAL_SLOTS = 4096
};

struct unusual_request {
    uint32_t tag;
    uint32_t headers;
};

/* A zeroed one is empty. A newer URL takes an older one's slot. */
struct unusual {
    struct unusual_request slots[UNUSUAL_SLOTS];
};

/* `key` is the URL's hash. */
static inline uint32_t unusual_headers(const struct unusual *unusual, uint64_t key)
{
    const struct unusual_request *slot = &unusual->slots[key % UNUSUAL_SLOTS];
    return slot->tag == key >> 32 ? slot->headers : 0;
}

static inline void unusual_note(struct unusual *unusual, uint64_t key, uint32_t headers)
{
    headers |= unusual_headers(unusual, key);
    unusual->slots[key % UNUSUAL_SLOTS] = (struct unusual_request){(uint32_t)(key >> 32), headers};
}

#endif
