/* A proposal to ask Squid for one object, and what the rest of the engine hears of its fate. */
#ifndef INKLING_ENGINE_OFFER_H
#define INKLING_ENGINE_OFFER_H

#include "config/counters.h"
#include "config/sources.h"
#include "engine/ask.h"

/* Why a guessed object is taken to be complete at its origin. A request that comes too early may
 * get half a file or an older one, and a CDN may keep its 404 for the user who comes in time. */
enum completeness {
    EVIDENCE_NONE,
    EVIDENCE_SERVED,   /* users have been served it */
    EVIDENCE_LISTED,   /* the origin names it, in a page, header, playlist or index */
    EVIDENCE_FINISHED, /* it is the next of a numbered series that was written long ago */
};

struct offer {
    uint32_t object;
    uint32_t profile; /* of the client for whom it is */
    float odds;
    enum source source;
    enum completeness evidence; /* needed from a source with TRAIT_GUESSES */
    uint32_t run; /* shared by the offers for one viewer or numbered run, and otherwise 0 */
    uint32_t wanted_in_ms; /* how soon a user is expected to ask; 0 if unknown */
    bool to_read;          /* it is fetched so that it can be read, and no user is expected */
    bool lacks_example;    /* the source cannot tell which headers a user would send */
    struct expected_reply expected; /* besides what the object's last reply suggests */
    uint64_t front_bytes;           /* of a fill: see struct sharing */
};

typedef void offer_observer(void *context, struct span url, float odds);

/* Squid's answer to an offer that was sent, corrected by what this Squid is known to do. */
struct noted_answer {
    const struct answer *answer;
    enum ask_kind kind;
    struct offer offer;
};

/* A user's reply that the model and the account have taken in. */
struct noted_reply {
    const struct reply_event *event;
    uint32_t object; /* 0 for a URL outside the model */
    uint16_t variant;
    bool expected; /* Squid was believed to hold a fresh copy */
};

/* How a prefetch that went upstream has ended. */
struct outcome {
    struct span url; /* empty if the model has forgotten it */
    enum source source;
    enum counter counter; /* COUNT_USED, COUNT_LATE, COUNT_UNUSED or COUNT_FAILED */
    bool served;          /* a user got it from our transfer, late or not */
    uint64_t bytes;
    uint64_t saved_ms;
};

typedef void outcome_observer(void *context, const struct outcome *outcome);

#endif
