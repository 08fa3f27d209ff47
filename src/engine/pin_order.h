/* What is asked of the long-term tier for an object that is pinned, and what it tells of one. */
#ifndef INKLING_ENGINE_PIN_ORDER_H
#define INKLING_ENGINE_PIN_ORDER_H

#include "engine/ask.h"

/* Of a copy that Squid holds. Times are on the engine's clock. */
struct pin_order {
    struct span url;
    uint64_t size;
    uint32_t job;      /* its number; 0 for a source, whose pin ends when a user takes the object */
    int64_t wanted_ms; /* from when users are expected */
    int64_t until_ms;
    int64_t expires_ms; /* when the copy goes stale */
    uint32_t lifetime_s;
    uint8_t vary;
    uint32_t profile; /* selects the variant */
    struct expected_reply expected;
    bool in_doubt; /* the copy was last seen some time ago */
};

enum pin_result {
    PIN_DONE,
    PIN_NO_TIER, /* tier.layout is off */
    PIN_NO_ROOM,
};

struct pin_state {
    bool pinned;
    bool lost; /* Squid lacks it, and it waits to be fetched again */
    int64_t expires_ms;
    uint32_t job;
};

enum {
    PIN_SHORTEST_LIFETIME_S = 5 /* anything shorter would be refreshed without pause */
};

#endif
