/* The values that clients send in the headers on which replies may vary. Squid compares them
 * byte for byte, so a prefetch must repeat them exactly. Equal sets are stored once, in a
 * bounded table; an id may therefore stop resolving. Id 0 is the set with no header. */
#ifndef INKLING_ENGINE_MODEL_HEADERS_PROFILES_H
#define INKLING_ENGINE_MODEL_HEADERS_PROFILES_H

#include "base/containers/direct_table.h"
#include "base/containers/table.h"
#include "base/event.h"

/* The headers that go with an object, and not with a client. */
enum {
    OBJECT_HEADERS = 1 << VARY_ACCEPT | 1 << VARY_ORIGIN,
    CLIENT_HEADERS = VARY_OTHER - 1 - OBJECT_HEADERS,
};

struct profiles {
    struct table table;
    size_t text_bytes;
    size_t most_bytes;
    uint32_t hand;
    uint64_t seed;
    struct direct_table habits;
};

void profiles_init(struct profiles *profiles, uint64_t seed, size_t most_bytes);
void profiles_free(struct profiles *profiles);
size_t profiles_memory(const struct profiles *profiles);

uint32_t profiles_intern(struct profiles *profiles, const struct span headers[VARY_HEADER_COUNT]);

/* Only the values under `mask`: of these headers, or of another profile. */
uint32_t profiles_intern_some(struct profiles *profiles, unsigned mask,
                              const struct span headers[VARY_HEADER_COUNT]);
uint32_t profiles_narrow(struct profiles *profiles, unsigned mask, uint32_t id);

/* Picks the values with which to ask for an object that varies on `mask`. Accept and Origin go
 * with the object, so they come from `of_object`, unless the client's browser is known to send
 * another Accept for such objects; the rest come from `of_client`. The spans last until the next
 * intern. False if a value is gone, or is unfit to send. */
bool profiles_select(const struct profiles *profiles, unsigned mask, uint32_t of_client,
                     uint32_t of_object, struct span headers[VARY_HEADER_COUNT]);

/* Gives the values of each profile in turn; `cursor` starts at 0. They last until the next intern.
 */
bool profiles_next(const struct profiles *profiles, uint32_t *cursor,
                   struct span headers[VARY_HEADER_COUNT]);

/* Names the variant that these values select: equal for equal values under `mask`. */
uint16_t profiles_variant(unsigned mask, const struct span headers[VARY_HEADER_COUNT]);

#endif
