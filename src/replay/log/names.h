/* Gives each distinct text a number, from 0. A large table is looked up faster in three steps over
 * a batch: names_hash() for all, then names_prepare() for all, then names_obtain().
 */
#ifndef INKLING_REPLAY_LOG_NAMES_H
#define INKLING_REPLAY_LOG_NAMES_H

#include "base/span.h"

struct name {
    int64_t first_ms; /* these three are the caller's, and start at INT64_MAX and 0 */
    uint64_t first_bytes : 56;
    uint64_t first_vary : 8;
    uint32_t number;
    uint32_t length;
    char text[];
};

struct names {
    uint64_t seed;
    uint64_t *slots; /* open addressing: a hash above a place */
    size_t slot_mask;
    uint64_t **pages; /* the names, end to end; a place counts words across them, and is never 0 */
    size_t page_count;
    size_t page_capacity;
    uint64_t next_place;
    uint32_t *places; /* by number */
    size_t place_capacity;
    uint32_t count;
};

void names_init(struct names *names);
void names_free(struct names *names);

uint32_t names_hash(const struct names *names, struct span text);
void names_prepare(const struct names *names, uint32_t hash);

/* Adds the text if it is new. NULL once 32 GB of names are held. */
struct name *names_obtain(struct names *names, struct span text, uint32_t hash);

const struct name *names_find(const struct names *names, struct span text);
const struct name *names_at(const struct names *names, uint32_t number);

#endif
