/* The record of one request to Squid, from its offer to its outcome. life.c moves it from state to
 * state, gate.c decides whether it may go on, and engine/account charges it. */
#ifndef INKLING_ENGINE_REQUEST_REQUEST_H
#define INKLING_ENGINE_REQUEST_REQUEST_H

#include "base/containers/list.h"
#include "engine/account/account.h"
#include "engine/documents_ask.h"

/* Each is a bit, so that a rule can name the set that it binds. */
enum request_kind {
    KIND_PREFETCH = 1 << 0,
    KIND_REFRESH = 1 << 1,    /* of a long-term copy that is about to expire */
    KIND_MANUAL = 1 << 2,     /* the operator's prefetch */
    KIND_MANUAL_NOW = 1 << 3, /* the same, whatever the link is doing */
    KIND_PROBE = 1 << 4,      /* whether Squid has kept one of those two */
    KIND_TOUCH = 1 << 5,      /* of a long-term copy, so that Squid keeps it */
    KIND_STAND_IN = 1 << 6,   /* a touch in place of a prefetch that cannot go upstream */
    KIND_RESTORE = 1 << 7,    /* a touch that gives a copy back a use: see standing.h */
    KIND_PROMOTE = 1 << 8,    /* these three are for the long-term Squid: see ask.h */
    KIND_AUDIT = 1 << 9,
    KIND_RELEASE = 1 << 10,
    KIND_ADVICE = 1 << 11,      /* for an origin's traffic advice */
    KIND_READ_PAGE = 1 << 12,   /* HTML or CSS, from the cache */
    KIND_READ_LIST = 1 << 13,   /* a playlist or a package index, from the cache */
    KIND_READ_ORIGIN = 1 << 14, /* a package index, from upstream */
    KIND_PIN = 1 << 15,         /* a touch by URL, as of a pinned copy: the model may lack it */
    KIND_COMPARE = 1 << 16,     /* a user's request again, without its cookies: see suspects.h */
    KIND_REMOVE = 1 << 17,
    KIND_READ_BODY = 1 << 18, /* a playlist that was seen in passing: Squid is not asked */

    KINDS_PREDICTED = KIND_PREFETCH | KIND_REFRESH,
    KINDS_MANUAL = KIND_MANUAL | KIND_MANUAL_NOW,
    KINDS_FETCH = KINDS_PREDICTED | KINDS_MANUAL,   /* which the prefetch.* counters follow */
    KINDS_PRELIMINARY = KIND_ADVICE | KIND_COMPARE, /* made for a prefetch that waits for them */
    KINDS_UPSTREAM = KINDS_FETCH | KINDS_PRELIMINARY | KIND_READ_ORIGIN,
    KINDS_TOUCH = KIND_TOUCH | KIND_STAND_IN | KIND_RESTORE,
    KINDS_LOCAL = KINDS_TOUCH | KIND_PROMOTE | KIND_AUDIT | KIND_RELEASE,
    KINDS_READ = KIND_READ_PAGE | KIND_READ_LIST | KIND_READ_ORIGIN | KIND_READ_BODY,
    KINDS_QUEUED = KINDS_PREDICTED | KINDS_LOCAL, /* the others go at once, or not at all */
    KINDS_TO_SQUID = KIND_READ_BODY - 1,
};

enum request_state {
    REQUEST_OFFERED, /* it is not in the ledger yet */
    REQUEST_QUEUED,
    REQUEST_SENT,
    REQUEST_LANDED, /* Squid has the copy, and a user is awaited */
};

/* What users have done about an object since its prefetch was sent. */
enum demand {
    DEMAND_NONE,
    DEMAND_WAITING, /* one has asked, and has had no reply yet */
    DEMAND_SERVED,  /* from our transfer */
    DEMAND_MISSED,  /* by a transfer of their own */
};

struct request {
    uint64_t key; /* these four are the ledger's */
    struct list_node listed;
    struct list *list;
    uint32_t ticket;

    enum request_kind kind;
    uint64_t subject; /* a hash of what it asks for: for an object, its key */
    uint64_t host;    /* 0 until the gate has needed it */
    struct offer offer;
    struct charge charge;
    struct read_ask *read; /* owned, once it is in the ledger; other kinds use it for a URL */
    int64_t since_ms;      /* when it was last offered, and later when it was sent */
    uint32_t size;         /* of its object, as far as that was known when it was admitted */
    uint8_t state;

    bool renews; /* a pinned copy that is about to expire */

    /* While it is queued. */
    bool bursts;      /* it came with a page's other objects */
    uint8_t repeats;  /* of KIND_RESTORE: the touches still to come, with this one */
    float priority;   /* the sum of the odds with which it was offered */
    uint32_t arrival; /* breaks ties in priority */

    /* Once it is sent. */
    int64_t closes_ms;    /* when it has landed: the end of the wait for a user, or for a reply */
    uint64_t range_bytes; /* that users have read from it in ranges */
    uint32_t fetch_ms;
    uint32_t useful_s; /* until then, an older copy would have served as well */
    uint16_t variant;
    uint8_t vary; /* the headers that were sent as clients do */
    uint8_t demand;
    bool late;
    bool restored; /* from a saved model */
    bool serves_ranges;
    bool replaces_variant; /* in a cache that workers share */
};

static inline enum ask_kind request_ask_kind(const struct request *request)
{
    switch (request->kind) {
    case KIND_REFRESH:
        return ASK_REFRESH;
    case KIND_PROMOTE:
        return ASK_PROMOTE;
    case KIND_AUDIT:
        return ASK_AUDIT;
    case KIND_RELEASE:
        return ASK_RELEASE;
    case KIND_ADVICE:
        return ASK_ADVICE;
    case KIND_COMPARE:
        return ASK_COMPARE;
    case KIND_REMOVE:
        return ASK_REMOVE;
    default:
        return request->kind & KINDS_FETCH ? ASK_FETCH : ASK_TOUCH;
    }
}

static inline bool request_is_patient(const struct request *request)
{
    return source_has(request->offer.source, TRAIT_PATIENT);
}

static inline struct decline_subject request_decline_subject(const struct request *request,
                                                             uint64_t size)
{
    return (struct decline_subject){request->offer.object, request->host, size,
                                    request->replaces_variant};
}

#endif
