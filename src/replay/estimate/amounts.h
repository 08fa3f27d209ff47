/* What the estimates count, for each kind of file. */
#ifndef INKLING_REPLAY_ESTIMATE_AMOUNTS_H
#define INKLING_REPLAY_ESTIMATE_AMOUNTS_H

#include "replay/log/record.h"

enum estimate_kind {
    ESTIMATE_UPDATES,
    ESTIMATE_SEGMENTS,
    ESTIMATE_RANGES,
    ESTIMATE_COUNT,
};

struct amount {
    uint64_t requests;
    uint64_t bytes;
};

struct estimate {
    struct amount all;
    struct amount missed;
    struct amount gained;   /* of those missed, what inkling would turn into hits */
    struct amount repeated; /* of packages missed, what had passed Squid before */
    uint64_t largest_bytes; /* of the files behind `gained` */
    bool is_storable;       /* the log shows that Squid may store such files */
};

struct estimates {
    struct estimate of[ESTIMATE_COUNT];
    uint64_t hits; /* of all the trace's requests */
    bool *claimed; /* by URL: its gain is counted here, so the simulation must leave it out */
};

static inline void amount_add(struct amount *amount, const struct trace_request *request)
{
    amount->requests++;
    amount->bytes += request->bytes;
}

#endif
