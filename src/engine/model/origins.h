/* The scheme and authority that URLs begin with, each kept once for as long as a URL uses it. */
#ifndef INKLING_ENGINE_MODEL_ORIGINS_H
#define INKLING_ENGINE_MODEL_ORIGINS_H

#include "base/containers/arena.h"
#include "base/containers/table.h"
#include "base/span.h"

struct origins {
    struct table table;
    struct arena texts;
    uint64_t seed;
};

void origins_init(struct origins *origins, uint64_t seed);
void origins_free(struct origins *origins);
size_t origins_memory(const struct origins *origins);

/* Returns the slot of the URL's origin, which has one more user. */
uint32_t origins_take(struct origins *origins, struct span url);
void origins_release(struct origins *origins, uint32_t slot);

/* Empty for a URL with no scheme. It lasts until any origin is released. */
struct span origins_text(const struct origins *origins, uint32_t slot);

#endif
