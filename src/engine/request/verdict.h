/* What the gate says of a request: that it passes, or the rule of rules.def that stops it. */
#ifndef INKLING_ENGINE_REQUEST_VERDICT_H
#define INKLING_ENGINE_REQUEST_VERDICT_H

#include "config/counters.h"
#include "engine/state.h"

enum verdict {
    VERDICT_PASS,
#define SKIP(id, test, kinds, stages, counter) VERDICT_##id,
#define WAIT SKIP
#include "engine/request/rules.def"
#undef WAIT
#undef SKIP
    VERDICT_COUNT,
};

/* When a rule is applied. */
enum stage_of_rule {
    AT_OFFER = 1 << 0,
    AT_TURN = 1 << 1,     /* before the queue is looked at: it stops all of a kind alike */
    AT_SEND = 1 << 2,     /* when the request's own turn has come */
    AT_EXPLAIN = 1 << 3,  /* `explain` lists it among what bars the URL */
    AT_SHORTAGE = 1 << 4, /* or among the limits that the URL would meet */
    AT_ALL = AT_OFFER | AT_SEND | AT_EXPLAIN,
    FOR_GOOD = 1 << 5, /* not a stage: offering the URL again will not help */
};

struct verdict_info {
    bool waits;
    bool is_final;
    enum counter counter;      /* unless it waits */
    enum prefetch_state state; /* if it waits; STATE_READY where other requests may still go */
};

static inline struct verdict_info verdict_info(enum verdict verdict)
{
    static const struct verdict_info table[VERDICT_COUNT] = {
        [VERDICT_PASS] = {.counter = COUNT_ASKED, .state = STATE_READY},
#define SKIP(id, test, kinds, stages, reason)                                                      \
    [VERDICT_##id] = {.is_final = (FOR_GOOD & (stages)) != 0, .counter = COUNT_SKIP_##reason},
#define WAIT(id, test, kinds, stages, shown)                                                       \
    [VERDICT_##id] = {.waits = true, .state = STATE_##shown},
#include "engine/request/rules.def"
#undef WAIT
#undef SKIP
    };
    return table[verdict];
}

#endif
