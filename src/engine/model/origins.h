/* The scheme and authority that URLs begin with, each kept once for as long as a URL uses it.
 *
 * Where the text of a URL is not kept, "marks" stand in for its origin: "#", then a short hash of
 * each domain that its host lies in. They do not name the host, but let it be forgotten. */
#ifndef INKLING_ENGINE_MODEL_ORIGINS_H
#define INKLING_ENGINE_MODEL_ORIGINS_H

#include "base/containers/arena.h"
#include "base/containers/table.h"
#include "base/span.h"

struct origins {
    struct table table;
    struct arena texts;
    uint64_t seed;
    uint16_t doom; /* an origin that holds this number is doomed */
};

enum {
    MARK_BYTES = 4,
    MOST_MARKS = 8,
};

struct marks {
    char text[1 + MOST_MARKS * MARK_BYTES + 1];
};

void origins_init(struct origins *origins, uint64_t seed);
void origins_free(struct origins *origins);
size_t origins_memory(const struct origins *origins);

/* Returns the slot of the URL's origin, which has one more user. */
uint32_t origins_take(struct origins *origins, struct span url);
void origins_release(struct origins *origins, uint32_t slot);

/* Empty for a URL with no scheme. It lasts until any origin is released. */
struct span origins_text(const struct origins *origins, uint32_t slot);

/* The marks of an origin, which may be marks itself. */
struct span origins_marks(const struct origins *origins, struct span origin, struct marks *room);
bool origins_are_marks(struct span text);

/* Dooms the origins of a domain and its subdomains, and returns how many users they have. Their
 * owner removes those, and then calls origins_end_doom(). */
size_t origins_doom(struct origins *origins, struct span domain);
bool origins_is_doomed(const struct origins *origins, uint32_t slot);
void origins_end_doom(struct origins *origins);

#endif
