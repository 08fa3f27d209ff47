/* What a log's own tags show of each URL.
 *
 * Squid logs a hit for a fresh copy, TCP_REFRESH_* for a stale one, and a miss for none. So a hit
 * gives a least lifetime, a refresh a greatest, and a miss that eviction cannot explain shows that
 * the URL is not stored. To know what eviction explains, a simulated cache follows the log. */
#ifndef INKLING_REPLAY_INFER_CENSUS_H
#define INKLING_REPLAY_INFER_CENSUS_H

#include "replay/sim/scenario.h"

struct evidence {
    struct resource resource; /* its size, and whatever its headers say */
    float fresh_s;            /* the greatest age at a hit; negative if there was none */
    float stale_s;            /* the least age above that at a refresh, or INFINITY */
    float gone_s;             /* the same, at a miss that eviction does not explain */
    uint8_t chances;          /* if it is not `stored`: such misses */
    bool stored : 1;          /* Squid was seen to have a copy */
    bool renewed : 1;         /* a refresh found it unchanged */
    bool replaced : 1;        /* a refresh brought a new body */
};

/* How far a simulated cache and the log disagree on whether Squid had a copy, over the repeated
 * requests for URLs that it stores. */
struct surprises {
    uint64_t judged;
    uint64_t copies;      /* Squid had one, and the simulation did not */
    uint64_t misses;      /* the other way round */
    uint64_t unexplained; /* those misses that no lifetime accounts for */
};

/* census_free() releases `urls`. */
struct census {
    const struct trace *trace;
    struct evidence *urls;
    uint64_t stored_urls;
    uint64_t largest_stored_bytes;
    uint64_t object_bytes; /* of all URLs together */
    bool failed;           /* the trace could not be read; `error` says why */
    struct error *error;
};

void census_init(struct census *census, const struct trace *trace, struct error *error);
void census_free(struct census *census);

/* Follows the log with the scenario's cache, and renews `stale_s` and `gone_s`. If the scenario has
 * no resources, every URL that might be stored takes room, and `chances` are renewed too. */
struct surprises census_follow(struct census *census, const struct scenario *scenario);

#endif
