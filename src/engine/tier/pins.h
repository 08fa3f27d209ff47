/* The part of the long-term tier that is kept on request: for a job until its time is up, and for a
 * source until a user takes the object. A pinned copy is touched before Squid would evict it, and
 * refreshed before it expires. A job's copy is also fetched again if it is lost.
 *
 * A pin holds its own URL, since the model forgets what no user asks for. The copy is always the
 * front Squid's. */
#ifndef INKLING_ENGINE_TIER_PINS_H
#define INKLING_ENGINE_TIER_PINS_H

#include "base/containers/heap.h"
#include "engine/pin_order.h"
#include "engine/request/requests.h"

enum pin_duty {
    DUTY_TOUCH, /* due at an inflow */
    DUTY_FETCH, /* due at a time */
    DUTY_COUNT,
};

enum {
    PINS_UNDER_WAY = 4 /* for each duty: enough to outrun the inflow, and no load on Squid */
};

struct pin_queue {
    struct heap due;   /* slots */
    int64_t paused_ms; /* until then, since the gate said to wait */
    struct pin_ask {
        uint32_t ticket; /* 0 if the place is free */
        uint64_t key;
    } asks[PINS_UNDER_WAY];
};

struct pins {
    struct model *model;
    const struct settings *settings;
    struct counters *counters;
    struct squid_cache *cache;
    struct requests *requests;
    struct table table;
    struct pin_queue queues[DUTY_COUNT];
    struct heap ends; /* slots, by the time at which each pin ends */
    int64_t next_audit_ms;
    uint64_t bytes; /* of the objects */
    size_t url_bytes;
};

/* The arguments must outlive it. */
void pins_init(struct pins *pins, struct model *model, const struct settings *settings,
               struct counters *counters, struct squid_cache *cache, struct requests *requests);
void pins_free(struct pins *pins);
size_t pins_memory(const struct pins *pins);

/* The size of Squid's cache, and the part of it that pinned objects may take. */
uint64_t pins_cache_bytes(const struct pins *pins);
uint64_t pins_capacity(const struct pins *pins);

/* Of two orders for one URL, the one that ends later has the pin. */
enum pin_result pins_add(struct pins *pins, const struct pin_order *order);
struct pin_state pins_state(const struct pins *pins, struct span url);

void pins_drop(struct pins *pins, struct span url);
void pins_drop_job(struct pins *pins, uint32_t job);
void pins_drop_domain(struct pins *pins, struct span domain);

/* Squid may have lost everything. */
void pins_doubt(struct pins *pins);

void pins_note_reply(struct pins *pins, const struct reply_event *reply);

/* As requests_next_ask(). Every answer is shown to it, whoever asked. */
bool pins_next_ask(struct pins *pins, struct ask *ask);
void pins_note_answer(struct pins *pins, uint32_t ticket, const struct answer *answer);

#endif
