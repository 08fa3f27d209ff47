/* What the outside world has to say about prefetches: the operator's manual ones, and origins'
 * consent. */
#ifndef INKLING_ENGINE_MANUAL_H
#define INKLING_ENGINE_MANUAL_H

#include "base/url.h"
#include "engine/ask.h"
#include "engine/request/verdict.h"

/* A URL that the operator wants Squid to hold. The caller owns it, and keeps it until the answer.
 */
struct manual_prefetch {
    const char *url;
    bool now;    /* whatever the link is doing */
    bool probe;  /* only find out whether Squid holds it; the caller gives the headers */
    bool peek;   /* the same, with the headers that a fetch would have */
    bool remove; /* take that variant out of Squid instead */
    struct expected_reply expected;
    uint8_t vary;               /* the headers to send as clients do; the engine may add to them */
    const struct span *headers; /* their values; NULL for those that clients mostly send */
};

/* What an origin's traffic advice says of one URL. */
enum consent {
    CONSENT_GIVEN,
    CONSENT_PENDING,
    CONSENT_REFUSED,
    CONSENT_OVERLOADED, /* the origin could not say */
};

/* Sets `is_due` if the advice should be fetched, which the engine then orders with ASK_ADVICE. It
 * must not call into the engine. */
typedef enum consent consent_source(void *context, struct span url, bool *is_due);

#endif
