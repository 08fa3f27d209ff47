/* Association rules, found by their left side: a set of objects, in any order. A book never grows
 * much beyond the size that it is given. */
#ifndef INKLING_ENGINE_PREDICT_PUBLISHED_RULEBOOK_H
#define INKLING_ENGINE_PREDICT_PUBLISHED_RULEBOOK_H

#include "base/containers/table.h"
#include "engine/predict/shortlist.h"

enum {
    PREMISE_MOST_OBJECTS = 3
};

/* A left side. Its rules, of which it may have none, lie side by side in the book. */
struct premise {
    uint64_t key;
    uint32_t objects[PREMISE_MOST_OBJECTS];
    uint32_t size;
    uint32_t first_rule;
    uint32_t rule_count;
};

struct rulebook {
    struct table premises;  /* in the order in which they were added */
    struct prospect *rules; /* right sides, with their confidence */
    uint32_t rule_count;
    size_t most_bytes;
    uint64_t seed;
};

struct rulebook *rulebook_new(size_t most_bytes, uint64_t seed);
void rulebook_free(struct rulebook *book);

/* NULL if the set is not in the book. */
const struct premise *rulebook_find(const struct rulebook *book, const uint32_t *objects,
                                    size_t size);

/* These do nothing when the book is full. A premise's rules must be added one after another. */
void rulebook_add_premise(struct rulebook *book, const uint32_t *objects, size_t size);
void rulebook_add_rule(struct rulebook *book, struct premise *premise, struct prospect rule);

#endif
