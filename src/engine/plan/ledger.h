/* Follows each prefetch from its ask to exactly one counted outcome, and keeps the budget in
 * step. */
#ifndef INKLING_ENGINE_PLAN_LEDGER_H
#define INKLING_ENGINE_PLAN_LEDGER_H

#include "base/list.h"
#include "engine/model/model.h"
#include "engine/plan/budget.h"
#include "engine/plan/decisions.h"
#include "engine/plan/yield.h"

/* What users have done about an object since it was asked for. */
enum demand {
    DEMAND_NONE,
    DEMAND_WAITING, /* one has asked, and has had no reply yet */
    DEMAND_SERVED,  /* from our transfer */
    DEMAND_MISSED,  /* by a transfer of their own */
};

struct entry {
    uint64_t key;
    struct link link;
    uint64_t host;
    uint64_t bytes; /* reserved while it is under way, then spent */
    int64_t asked_ms;
    int64_t closes_ms; /* once it has landed */
    uint32_t object;
    uint32_t run;
    uint32_t profile;
    float odds;
    uint32_t fetch_ms;
    uint32_t useful_s; /* until then, an older copy would have served as well */
    uint16_t variant;
    uint8_t source;
    uint8_t demand;
    bool late;
    bool imagined; /* by a dry run */
};

struct ledger {
    const struct model *model;
    const struct settings *settings;
    struct counters *counters;
    struct budget budget;
    struct yield yield;
    struct decisions decisions;
    struct table flights; /* asks under way; a slot is a ticket */
    struct table stock;   /* landed, and waiting for a user */
    struct list by_landing;
    uint32_t hand;
    size_t imagined_count;
    bool sees_hits; /* without the feed, replies are reported for misses only */
};

void ledger_init(struct ledger *ledger, const struct model *model, const struct settings *settings,
                 struct counters *counters);
void ledger_free(struct ledger *ledger);
size_t ledger_memory(const struct ledger *ledger);

/* Whether an ask for the object is under way, or imagined by a dry run. */
bool ledger_is_asking(const struct ledger *ledger, uint32_t object);

/* Whether a prefetch of the object has landed, and still waits for a user. */
bool ledger_is_stocked(const struct ledger *ledger, uint32_t object);

/* Counts a skip, an ask or an outcome, and notes it as the latest decision on the object. */
void ledger_count(struct ledger *ledger, uint32_t object, enum counter counter);

/* Opens an entry and reserves its bytes. Returns the ticket. */
uint32_t ledger_open(struct ledger *ledger, const struct entry *ask);

/* Ends an ask that brought nothing a user could take: `outcome` is held or failed. */
void ledger_close(struct ledger *ledger, uint32_t ticket, enum counter outcome, uint64_t bytes);

/* The object has landed, and stays fresh until `until_s`. */
void ledger_land(struct ledger *ledger, uint32_t ticket, uint64_t bytes, uint32_t until_s);

/* Follows what a dry run would have fetched. */
void ledger_imagine(struct ledger *ledger, const struct entry *ask);

/* The request may have begun a while ago, if the feed tells of it. */
void ledger_note_request(struct ledger *ledger, uint32_t object, uint16_t variant,
                         int64_t began_ms);
void ledger_note_reply(struct ledger *ledger, uint32_t object, uint16_t variant,
                       const struct reply_event *reply);

/* Prefetching has spared a user a transfer of these bytes. */
void ledger_spare(struct ledger *ledger, uint64_t bytes);

/* Closes some of the entries whose time is up. */
void ledger_expire(struct ledger *ledger);

/* Entries with no outcome yet. */
size_t ledger_open_count(const struct ledger *ledger);

#endif
