/* The long-term tier: an ordered list of objects that Squid is made to keep. In one Squid they
 * are touched before it would evict them. With two, they are copied into the second, and purged
 * from it when they fall off the list. No object is stored here. */
#ifndef INKLING_ENGINE_TIER_TIER_H
#define INKLING_ENGINE_TIER_TIER_H

#include "base/containers/heap.h"
#include "engine/request/requests.h"
#include "engine/tier/classifier.h"
#include "engine/tier/pins.h"

struct member {
    uint64_t key;
    struct list_node listed;
    uint32_t object;
    uint32_t size;
    uint32_t profile; /* selects the variant that is kept */
    uint16_t variant;
    bool earned; /* a user has had it since it was last refreshed */
};

struct tier {
    struct model *model;
    const struct settings *settings;
    struct counters *counters;
    struct holdings *holdings;
    struct requests *requests;
    struct classifier classifier;
    struct pins pins; /* which take their room first */
    struct table members;
    struct list order;     /* the bottom first */
    struct heap touches;   /* members' slots, by the inflow at which a touch is due */
    struct heap refreshes; /* by the time at which a refresh is */
    uint64_t bytes;
    uint32_t replies;
    uint32_t audit_hand;
};

/* The arguments must outlive it. */
void tier_init(struct tier *tier, struct model *model, const struct settings *settings,
               struct counters *counters, struct squid_cache *cache, struct requests *requests);
void tier_free(struct tier *tier);
size_t tier_memory(const struct tier *tier);

void tier_note_reply(struct tier *tier, const struct noted_reply *noted);
void tier_note_answer(struct tier *tier, const struct noted_answer *noted);

/* Puts a saved member at the top. Its copy has `fresh_s` left, and is in the long-term Squid if
 * `copied`. */
void tier_restore(struct tier *tier, const struct member *saved, uint32_t fresh_s, bool copied);

bool tier_has(const struct tier *tier, uint32_t object);

/* Drops the members whose objects the model has forgotten. */
void tier_drop_forgotten(struct tier *tier);

/* Sends the touches and refreshes that are due. */
void tier_tick(struct tier *tier);
int64_t tier_due_ms(const struct tier *tier);

void tier_report(const struct tier *tier);

/* Between placement (tier.c) and keeping (keeper.c). */
bool keeper_offer(struct tier *tier, enum request_kind kind, const struct member *member);
void keeper_schedule(struct tier *tier, struct member *member);
void keeper_audit(struct tier *tier);

#endif
