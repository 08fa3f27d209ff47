/* Made-up browsing, written as Squid would report it. Each client walks within a site along a few
 * fixed links, and now and then jumps to a URL chosen by Zipf's law. The seed fixes everything. */
#ifndef INKLING_TOOLS_BROWSING_H
#define INKLING_TOOLS_BROWSING_H

#include "base/buffer.h"

struct browsing_shape {
    uint64_t urls;
    uint64_t clients;
    uint64_t churn_percent; /* of requests that are for a URL never seen before or again */
    uint64_t seed;
    uint64_t hit_percent; /* of replies; each is of a copy that is about to expire */
};

struct browsing;

struct browsing *browsing_new(const struct browsing_shape *shape);
void browsing_free(struct browsing *browsing);

/* Moves on to the next request, which the two functions below then describe. */
void browsing_step(struct browsing *browsing);

/* `service` is the whole icap:// URL. */
void browsing_add_reqmod(const struct browsing *browsing, struct span service, struct buffer *out);
void browsing_add_feed_line(const struct browsing *browsing, int64_t unix_ms, struct buffer *out);

#endif
