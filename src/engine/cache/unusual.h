/* Remembers which URLs were lately requested with headers that few clients send, since a reply that
 * varies on one does not show whether it was sent. */
#ifndef INKLING_ENGINE_CACHE_UNUSUAL_H
#define INKLING_ENGINE_CACHE_UNUSUAL_H

#include "base/containers/direct_table.h"

struct unusual {
    struct direct_table table;
};

void unusual_init(struct unusual *unusual);
void unusual_free(struct unusual *unusual);
size_t unusual_memory(const struct unusual *unusual);

/* `key` is the URL's hash, and the headers are bits of unusual_header_bit(). */
uint32_t unusual_headers(const struct unusual *unusual, uint64_t key);
void unusual_note(struct unusual *unusual, uint64_t key, uint32_t headers);

#endif
