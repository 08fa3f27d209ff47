/* Holds every request from its admission to its outcome, and the latest decision on each object. */
#ifndef INKLING_ENGINE_REQUEST_LEDGER_H
#define INKLING_ENGINE_REQUEST_LEDGER_H

#include "base/containers/direct_table.h"
#include "base/containers/heap.h"
#include "base/containers/table.h"
#include "engine/request/request.h"

/* For `inkling explain`. */
struct decision {
    uint32_t object; /* the tag */
    uint32_t time_s;
    uint16_t counter; /* the enum counter of the skip, the ask or its outcome */
    uint16_t source;

    /* The latest prefetch, which a later skip does not hide. The ledger sets these. */
    uint32_t sent_s;
    uint16_t outcome; /* 0 if there has been none */
    uint16_t sent_source;
};

/* The groups of kinds that have limits of their own. */
enum lane {
    LANE_FETCH,
    LANE_LOCAL,
    LANE_READ,
    LANE_ADVICE,
    LANE_PROBE,
    LANE_COUNT,
};

struct ledger {
    struct table table; /* a slot is a ticket */
    struct heap by_deadline;
    uint32_t counts[LANE_COUNT][REQUEST_LANDED + 1];
    uint32_t imagined_count;
    size_t read_bytes;
    struct direct_table decisions;
};

/* `memory` is this Squid's share of model.memory. */
void ledger_init(struct ledger *ledger, size_t memory);
void ledger_free(struct ledger *ledger);
size_t ledger_memory(const struct ledger *ledger);

enum lane ledger_lane(enum request_kind kind);

/* Copies an offered request, with what its read points to. It keeps its address. */
struct request *ledger_add(struct ledger *ledger, const struct request *offered,
                           enum request_state state);
void ledger_set_state(struct ledger *ledger, struct request *request, enum request_state state);

/* Takes it off the list that it is on, and puts it at the end of this one, unless that is NULL. */
void ledger_move(struct request *request, struct list *list);

/* The caller frees its read. */
void ledger_remove(struct ledger *ledger, struct request *request);

/* An object may have a fetch in each state, so for those the state is part of the search. */
struct request *ledger_find(const struct ledger *ledger, enum request_kind kind,
                            enum request_state state, uint64_t subject);

/* Whether a fetch is under way, or imagined by a dry run. */
bool ledger_is_fetching(const struct ledger *ledger, uint64_t subject);

/* The memory that a copy of it takes. */
size_t ledger_read_bytes(const struct read_ask *read);

void ledger_note_decision(struct ledger *ledger, struct decision decision);
const struct decision *ledger_decision(const struct ledger *ledger, uint32_t object);

#define FIRST_REQUEST(list) LIST_ITEM((list)->first, struct request, listed)
#define NEXT_REQUEST(earlier) LIST_ITEM((earlier)->listed.next, struct request, listed)

#endif
