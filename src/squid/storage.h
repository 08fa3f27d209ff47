/* What one Squid will keep, and for how long, as far as its squid.conf tells. */
#ifndef INKLING_SQUID_STORAGE_H
#define INKLING_SQUID_STORAGE_H

#include "base/event.h"
#include "squid/conf.h"

/* Squid's own maximum_object_size, where nothing says otherwise. */
#define STORAGE_USUAL_MOST_BYTES (UINT64_C(4) << 20)

struct storage;

/* When Squid goes on fetching though its client has had enough: see storage_finishes(). */
struct quick_abort {
    uint64_t least_bytes;
    uint64_t most_bytes;
    double share;
};

struct storage_limits {
    uint64_t object_bytes; /* the largest object that any of its stores takes */
    uint64_t memory_bytes; /* cache_mem */
    uint64_t disk_bytes;   /* of all cache_dir lines */
    uint64_t whole_below;  /* it fetches from the first byte for a range that starts before this */
    uint64_t in_memory_bytes; /* the largest object that it keeps in memory */
    struct quick_abort quick_abort;
    bool has_rock; /* which cannot serve an object while it is being written */
    unsigned workers;
    bool hides_range_rule; /* the snippet's, so only ICAP keeps a range from a prefetch */
    bool rock_only;        /* it has disk stores, and all are rock */
    bool ranks_by_uses;    /* heap GDSF or LFUDA */
    bool ignores_uses;     /* rock and the workers' shared memory evict in turn, used or not */
};

/* It keeps nothing of `conf`. With NULL, the rules are those of Squid's stock file. */
struct storage *storage_new(const struct squid_conf *conf);
void storage_free(struct storage *storage);

struct storage_limits storage_limits(const struct storage *storage);
struct storage_limits storage_read_limits(const struct squid_conf *conf);

/* Whether Squid fetches the rest of an object by itself, once it has `done` bytes of it. */
bool storage_finishes(struct quick_abort rule, uint64_t done, uint64_t size);

/* The largest object whose transfer a slow reader can hold up. A larger one is read from disk. */
uint64_t storage_paced_most_bytes(const struct storage_limits *limits);

/* Whether users' ranges can be served from a transfer of this size while it is under way. */
bool storage_serves_early(const struct storage_limits *limits, uint64_t size);

/* The largest object to prefetch: fetch.max_object_size if that is `given`, and else Squid's limit.
 * `conf` may be NULL. */
uint64_t storage_most_bytes(const struct squid_conf *conf, uint64_t given);

/* False if a `cache` or `store_miss` rule surely keeps this URL out. */
bool storage_admits(const struct storage *storage, struct span url);

/* Corrects `storable` and `lifetime_s` by those rules and by refresh_pattern. The options
 * ignore-no-store and ignore-private are not followed: such a reply may be one user's. */
void storage_judge(const struct storage *storage, struct span url, struct reply_facts *facts);

#endif
