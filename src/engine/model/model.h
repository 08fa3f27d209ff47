/* Everything learned about navigation: objects, groups, visits, graphs, clusters and pages,
 * within model.memory. Predictors and the plan read its parts directly. */
#ifndef INKLING_ENGINE_MODEL_MODEL_H
#define INKLING_ENGINE_MODEL_MODEL_H

#include "base/hash.h"
#include "config/counters.h"
#include "config/settings.h"
#include "engine/model/clusters.h"
#include "engine/model/fading.h"
#include "engine/model/graph.h"
#include "engine/model/groups.h"
#include "engine/model/headers/profiles.h"
#include "engine/model/headers/siblings.h"
#include "engine/model/objects.h"
#include "engine/model/page_loads.h"
#include "engine/model/senders.h"
#include "engine/model/signatures.h"
#include "engine/model/visits.h"

enum {
    FLEETING_SLOTS = 512,
};

/* Told of a URL before the model looks for it, then of the request, of the step that it may be, and
 * of a reply. */
struct model_watcher {
    void (*url)(void *context, struct span url);
    void (*request)(void *context, uint32_t object);
    void (*step)(void *context, uint32_t group, const struct forerunner *forerunners, size_t count,
                 uint32_t object);
    void (*reply)(void *context, uint32_t object);
};

struct model {
    const struct settings *settings;
    struct counters *counters;
    uint64_t seed;
    uint64_t fleet_seed; /* the same for all daemons with one fleet.prefix */
    int64_t now_ms;

    struct objects objects;
    struct profiles profiles;
    struct siblings siblings;
    struct groups groups;
    struct visits visits;
    struct graph graph;
    struct clusters clusters;
    struct pages pages;
    struct page_loads loads;

    struct signatures signatures;
    struct senders senders;
    const struct model_watcher *watcher; /* NULL unless what is learned is shared */
    void *watcher_context;

    /* Marks of URLs lately requested with Authorization, whose text is not to be kept. */
    struct direct_table guarded;

    /* The latest objects that look like one-time requests, and marks of those that left this ring
     * and the model with it. One that comes back stays. */
    uint32_t fleeting[FLEETING_SLOTS];
    uint32_t fleeting_count;
    struct direct_table dismissed;

    double popularity;    /* of all requests together, faded */
    size_t outside_bytes; /* what the rest of the engine holds, which counts toward the cap */

    /* If set, it sees each visit just before it is closed. */
    void (*on_visit_end)(void *context, struct visit *visit);
    void *on_visit_end_context;

    /* For upkeep.c. */
    bool started;
    bool loading; /* it may use some of the headroom, so that all that was saved fits */
    bool changed; /* since the last clustering began */
    int64_t next_epoch_ms;
    int64_t next_clustering_ms;
    uint32_t sweep_object; /* the next slot to sweep; 0 when no sweep is under way */
    uint32_t sweep_node;
    uint32_t sweep_set;
    size_t sweep_parked;  /* the slots that were parked when it began */
    uint32_t object_hand; /* where to look next for something to forget */
    uint32_t node_hand;
};

/* What a request turned out to be. */
struct sighting {
    uint32_t object;              /* 0 if the request is ignored */
    struct visit *visit;          /* NULL if it teaches nothing about navigation */
    bool stepped;                 /* it is now the visit's latest step */
    bool among_many;              /* the client may be several people */
    const struct page_load *load; /* that it has begun, if it is for a page */
};

/* The settings and counters must outlive the model. */
void model_init(struct model *model, const struct settings *settings, struct counters *counters,
                uint64_t seed);
void model_free(struct model *model);

struct sighting model_learn_request(struct model *model, const struct request_event *request);

/* Takes in Squid's key for a request that has ended, before anything else of its reply. */
void model_learn_store_id(struct model *model, const struct request_event *request);

/* Returns the object that the reply describes, or 0. */
uint32_t model_learn_reply(struct model *model, const struct reply_event *reply);

/* The open visit of the request's client, or NULL. */
struct visit *model_find_visit(const struct model *model, const struct request_event *request);

void model_end_visit(struct model *model, struct visit *visit);

/* The URL's object, added if it is new. A prefetch of it will ask for this very URL. */
uint32_t model_obtain(struct model *model, struct span url);

/* What names a forgotten object goes at the next sweep, which model_work() does. */
void model_forget(struct model *model, uint32_t id);

/* Adds one to the object's popularity, which is what keeps it from being forgotten. */
void model_count_use(const struct model *model, struct object *object);

/* The object's requests, faded to date. */
static inline float model_popularity(const struct model *model, const struct object *object)
{
    return object->popularity * fading_factor(object->epoch, model->graph.epoch);
}

static inline uint32_t model_now_s(const struct model *model)
{
    return (uint32_t)(model->now_ms / 1000);
}

/* A hash by which other daemons can know a text too. It is no key for a table. */
static inline uint64_t model_common_hash(const struct model *model, struct span text)
{
    return hash_span(text, model->fleet_seed);
}

/* Whether fetch.allow_networks lets prefetches reach an address. */
bool model_may_reach(const struct model *model, const struct address *address);

#endif
