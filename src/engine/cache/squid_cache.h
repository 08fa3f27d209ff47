/* What the engine knows of one Squid's cache: its rules, and the copies that it holds. */
#ifndef INKLING_ENGINE_CACHE_SQUID_CACHE_H
#define INKLING_ENGINE_CACHE_SQUID_CACHE_H

#include "engine/cache/declines.h"
#include "engine/cache/holdings.h"
#include "engine/cache/lifetimes.h"
#include "engine/cache/unusual.h"
#include "engine/model/model.h"
#include "squid/storage.h"

struct squid_cache {
    const struct model *model;
    struct storage *storage;      /* NULL if replies are to be taken at their word */
    struct storage_limits limits; /* of `storage`, or zeroed */
    uint64_t
        conf_hash; /* of the configuration under which `declines` and `lifetimes` were learned */
    bool storage_is_read; /* from this Squid's own configuration */
    bool sees_hits;       /* without the feed, replies are reported for misses only */
    bool many_caches;     /* one for each visit, in a simulation */
    struct holdings holdings;
    struct declines declines;
    struct lifetimes lifetimes;
    struct unusual unusual;
};

/* The model must outlive it. `memory` is this Squid's share of model.memory. */
void squid_cache_init(struct squid_cache *cache, const struct model *model, size_t memory);
void squid_cache_free(struct squid_cache *cache);
size_t squid_cache_memory(const struct squid_cache *cache);

/* With NULL, the rules are those of a stock Squid, until its hits show otherwise. */
void squid_cache_configure(struct squid_cache *cache, const struct squid_conf *conf);

/* The largest object that Squid is believed to store. */
uint64_t squid_cache_most_bytes(const struct squid_cache *cache);

/* Corrects what a reply's headers say by what this Squid does. */
void squid_cache_judge(struct squid_cache *cache, struct span url, bool hit,
                       struct reply_facts *facts);

/* The same for a user's reply, with what else is known of its request. */
struct reply_event squid_cache_judge_reply(struct squid_cache *cache,
                                           const struct reply_event *reply);

/* Whether Squid has stored what it fetched for a user. */
bool squid_cache_keeps(const struct squid_cache *cache, const struct reply_event *reply,
                       uint64_t size);

/* What a user's reply shows of the object's copy, whose holding it also gives. */
struct glimpse squid_cache_glimpse(struct squid_cache *cache, uint32_t id,
                                   const struct reply_event *reply, struct holding **holding);

#endif
