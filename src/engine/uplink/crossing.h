/* A transfer that has crossed the uplink: a user's miss, or a prefetch. */
#ifndef INKLING_ENGINE_UPLINK_CROSSING_H
#define INKLING_ENGINE_UPLINK_CROSSING_H

#include <stdbool.h>
#include <stdint.h>

struct crossing {
    uint64_t host; /* a well scattered hash */
    uint64_t bytes;
    int64_t began_ms;
    int64_t ended_ms;
    bool own;
};

#endif
