/* Each client's open visit: its group and its latest requests. A client is known here only by
 * a seeded hash. */
#ifndef INKLING_ENGINE_MODEL_VISITS_H
#define INKLING_ENGINE_MODEL_VISITS_H

#include "base/containers/list.h"
#include "base/containers/table.h"

enum {
    VISIT_STEPS = 32
};

struct step {
    uint32_t object;
    uint32_t time_ms; /* the low bits: only differences mean anything */
};

struct visit {
    uint64_t key;
    struct list_node listed;
    int64_t active_ms;
    uint32_t group;
    uint32_t profile; /* of its latest request */
    uint32_t length;  /* steps since it began */
    uint8_t step_count;
    uint8_t fresh_count; /* the latest steps that no predictor has filed away yet */
    bool robot;
    struct step steps[VISIT_STEPS]; /* the latest first */
};

struct visits {
    struct table table;
    struct list by_activity; /* the longest silent first */
};

void visits_init(struct visits *visits);
void visits_free(struct visits *visits);

struct visit *visits_open(struct visits *visits, uint64_t client);
void visits_close(struct visits *visits, struct visit *visit);

/* The visit that has been silent longest, or NULL. */
struct visit *visits_oldest(const struct visits *visits);

void visit_add_step(struct visit *visit, uint32_t object, int64_t time_ms);

/* Takes back the latest step to an object. */
void visit_remove_step(struct visit *visit, uint32_t object);

/* How many steps back the object was last asked for, or VISIT_STEPS if it is not there. */
size_t visit_find_step(const struct visit *visit, uint32_t object);

#endif
