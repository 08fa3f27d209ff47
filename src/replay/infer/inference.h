/* Makes the simulated Squid like the one that wrote a log: what it stores, for how long, and how
 * much it holds. docs/internals/prediction.md explains how. */
#ifndef INKLING_REPLAY_INFER_INFERENCE_H
#define INKLING_REPLAY_INFER_INFERENCE_H

#include "replay/infer/readings.h"

/* inference_free() releases the resources, to which the scenarios point. */
struct inference {
    struct scenario scenarios[READING_COUNT];
    struct resource *resources[READING_COUNT];
    bool stores_any; /* the log shows that Squid had a copy of something */
    bool resized;    /* the size that was stated does not fit the log, and was replaced */
};

/* `stated` is the Squid as far as it is known. Its `cache_bytes` may be CACHE_UNLIMITED, its
 * `policy` NULL and its `most_object_bytes` 0, if they are not. The trace must have been read with
 * PURPOSE_FORECAST. The inference needs freeing after a failure too. */
bool inference_make(struct inference *inference, const struct scenario *stated,
                    struct error *error);
void inference_free(struct inference *inference);

#endif
