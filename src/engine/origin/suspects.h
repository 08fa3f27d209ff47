/* Where a prefetch may get another reply than a user would.
 *
 * A source whose prefetch from a host has had to be removed leaves that host alone for a while.
 *
 * Where users send cookies or a page's path, which a prefetch never does, one user's request is
 * first repeated without them, with storing forbidden. The result holds for the objects of that
 * origin that have the same first directory and file extension, since sites mostly guard files by
 * those. */
#ifndef INKLING_ENGINE_ORIGIN_SUSPECTS_H
#define INKLING_ENGINE_ORIGIN_SUSPECTS_H

#include "base/containers/direct_table.h"
#include "base/url.h"
#include "config/sources.h"
#include "engine/ask.h"

struct object;

struct suspects {
    uint64_t seed;
    struct direct_table offences;
    struct direct_table comparisons;
};

void suspects_init(struct suspects *suspects, uint64_t seed, size_t model_memory);
void suspects_free(struct suspects *suspects);
size_t suspects_memory(const struct suspects *suspects);

/* A prefetch has brought a reply, which was as expected or not. */
void suspects_note_reply(struct suspects *suspects, uint64_t host, enum source source,
                         bool differed, uint32_t now_s);
bool suspects_is_paused(const struct suspects *suspects, uint64_t host, enum source source,
                        uint32_t now_s);

/* Whether users' requests for it carry what a prefetch may not, and origins are known to answer by.
 */
bool suspects_needs_comparison(const struct object *object);

/* Names the objects that share one comparison with this URL. */
uint64_t suspects_group(const struct suspects *suspects, const struct url *url);

/* A request with cookies, to be repeated without them. */
struct sample {
    uint32_t object;
    uint32_t profile;
    uint32_t validator; /* of the user's reply */
    uint64_t size;
};

/* Only a miss shows what the origin gives for cookies, so a hit is taken for lack of one. */
void suspects_note_sample(struct suspects *suspects, uint64_t group, struct sample sample,
                          bool missed);

enum anonymity {
    ANONYMITY_UNKNOWN,  /* and there is no sample by which to find out */
    ANONYMITY_UNTESTED, /* there is one */
    ANONYMITY_SAME,
    ANONYMITY_DIFFERS,
};

/* What a request without cookies gets. Sets `sample` if that is untested. */
enum anonymity suspects_anonymity(const struct suspects *suspects, uint64_t group, uint32_t now_s,
                                  struct sample *sample);

/* The present sample is being compared. */
void suspects_note_trial(struct suspects *suspects, uint64_t group);

/* The answer to an ASK_COMPARE, or NULL if the sample is of no use. */
void suspects_note_comparison(struct suspects *suspects, uint64_t group,
                              const struct answer *answer, uint32_t now_s);

#endif
