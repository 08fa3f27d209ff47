/* How users ask each origin, and what kind of reply they get. A prefetch repeats what an object's
 * own last request had. For an object that has had none, it repeats that of a sibling: an object
 * with the same origin and file extension, which the same site refers to.
 *
 * Nothing here is saved. The tables are direct-mapped, and a lost entry costs at most a hit. */
#ifndef INKLING_ENGINE_MODEL_HEADERS_SIBLINGS_H
#define INKLING_ENGINE_MODEL_HEADERS_SIBLINGS_H

#include "base/containers/direct_table.h"
#include "engine/model/objects.h"

/* Any other value of last_exchange.referrer is a hash of the referring origin. */
enum {
    REFERRER_NONE,
    REFERRER_OWN,   /* the object's own origin */
    REFERRER_OTHER, /* all that a saved model tells of another */
};

/* What users have lately sent to one origin. */
struct origin_usage {
    uint32_t tag;
    uint32_t profile;        /* of the latest request */
    uint32_t other_referrer; /* the latest that was not the origin itself */
    bool refers_to_itself;
    bool has_cookies;
};

struct siblings {
    uint64_t seed;
    struct direct_table origins;
    struct direct_table referrers;
    struct direct_table latest;
};

void siblings_init(struct siblings *siblings, uint64_t seed, size_t model_memory);

/* Leaves them empty, and fit for use. */
void siblings_free(struct siblings *siblings);
size_t siblings_memory(const struct siblings *siblings);

/* The value of last_exchange.referrer for a request to `origin` from a page of `referring`. */
uint32_t siblings_referrer(const struct siblings *siblings, struct span origin,
                           struct span referring);

/* Notes a user's request, from a client of `profile`, and its good reply: in the object's
 * last_exchange, and for its siblings. */
void siblings_learn(struct siblings *siblings, struct object *object, uint32_t id, uint32_t profile,
                    const struct reply_event *reply);

/* Zeroed if nothing is known. */
struct origin_usage siblings_usage(const struct siblings *siblings, struct span origin);

/* The id of the sibling that a user had last, with an Origin header or without; or 0. */
uint32_t siblings_find(const struct siblings *siblings, const struct url *url, uint32_t referrer,
                       bool with_origin);

/* The referring origin, but only if users have sent it to this origin; else empty. It lasts until
 * the next siblings_learn(), and as long as `origin`. */
struct span siblings_spell_referrer(const struct siblings *siblings, struct span origin,
                                    uint32_t referrer);

/* The last segment's extension, with its dot; or empty. */
struct span siblings_extension(const struct url *url);

#endif
