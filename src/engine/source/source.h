/* A source names URLs that no graph knows. To add one, write a file here and a line in
 * config/sources.def. Each runs only under `auto`.
 *
 * This is all that a source sees of the engine. It may offer what it likes: the gate decides. */
#ifndef INKLING_ENGINE_SOURCE_SOURCE_H
#define INKLING_ENGINE_SOURCE_SOURCE_H

#include "base/buffer.h"
#include "engine/documents_ask.h"
#include "engine/model/model.h"
#include "engine/offer.h"
#include "engine/request/verdict.h"

/* What a source works with, for one Squid. */
struct source_context {
    struct model *model;
    const struct settings *settings;
    struct counters *counters;
    struct buffer url; /* in which a source spells its guess */
    bool can_read;     /* a replay has no bodies */
};

/* Offers an object that the model has. */
enum verdict source_offer(struct source_context *context, const struct offer *offer);

/* Has the long-term tier keep the offer's object, which Squid holds, until a user takes it or until
 * that time. Keeping it fresh is charged to the budget. False if the tier has no room. The pin also
 * ends if Squid loses the copy all the same. Pins are not saved: after a restart, pin again. */
bool source_pin(struct source_context *context, const struct offer *offer, int64_t until_ms);
void source_unpin(struct source_context *context, struct span url);
bool source_is_pinned(const struct source_context *context, struct span url);

/* Removes a copy that is known to be wrong from Squid. A pinned one may outlast its ledger entry.
 */
void source_take_back(struct source_context *context, uint32_t object);

/* Withdraws the queued offers of a run, whose client has gone elsewhere. */
void source_drop_run(struct source_context *context, uint32_t run);

/* Has a document read. If true, the source's note_document() is called once, later, whatever comes
 * of it. A stale copy will do, if Squid may serve one, and reading it does not renew it. */
bool source_read_document(struct source_context *context, enum source source,
                          const struct read_ask *read);

/* A cheap test of whether an offer could come to anything, for a client of this profile. */
bool source_is_wanted(struct source_context *context, uint32_t object, uint32_t profile);

bool source_is_queued(const struct source_context *context, uint32_t object);

/* Whether a prefetch of the object is under way, or has landed and waits for a user. */
bool source_is_prefetched(const struct source_context *context, uint32_t object);

/* The odds that Squid holds a fresh copy. */
float source_odds_held(struct source_context *context, uint32_t object);

/* Of the objects that have entered the cache lately. */
double source_mean_size(const struct source_context *context);

/* How a document that some source has read names an object. */
enum listing {
    LISTING_NONE,
    LISTING_WHOLE,
    LISTING_RANGES, /* its parts are named one by one */
};

enum listing source_listing(const struct source_context *context, uint32_t object);

/* Any function may be NULL. `state` is what create() returned, for one Squid. */
struct source_code {
    enum ingredient ingredient; /* by which predict.without turns it off */
    bool hears_all; /* its requests and replies include those with no visit or no object */
    void *(*create)(struct source_context *context);
    void (*destroy)(void *state);

    /* Bytes that count toward model.memory. */
    size_t (*memory)(const void *state);

    /* These are for the visits of people, and for objects that are in the model. */
    void (*note_request)(void *state, struct source_context *context,
                         const struct sighting *sighting, const struct request_event *request);
    void (*note_reply)(void *state, struct source_context *context, const struct visit *visit,
                       const struct noted_reply *reply);

    /* For every fetch, whatever its source. */
    void (*note_answer)(void *state, struct source_context *context,
                        const struct noted_answer *answer);

    /* For each read that source_read_document() took, even if the source has been turned off since.
     */
    void (*note_document)(void *state, struct source_context *context, const struct read_ask *read,
                          const struct read_answer *answer);

    enum listing (*listing)(const void *state, const struct object *object);

    /* Drops what it holds of a domain outside the model. */
    void (*forget)(void *state, struct span domain);

    /* About four times a second in the daemon. A virtual clock may skip to the time that due_ms()
     * gives, which is INT64_MAX if nothing waits. */
    void (*tick)(void *state, struct source_context *context);
    int64_t (*due_ms)(const void *state);
};

#define SOURCE(id, name, traits, code, what) extern const struct source_code code;
#include "config/sources.def" /* NOLINT(readability-redundant-declaration) */
#undef SOURCE

#endif
