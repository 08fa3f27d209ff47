/* What the outside world has to say about prefetches: the operator's manual ones, and origins'
 * consent. */
#ifndef INKLING_ENGINE_MANUAL_H
#define INKLING_ENGINE_MANUAL_H

#include "base/url.h"
#include "config/counters.h"
#include "engine/state.h"

/* A URL that the operator wants Squid to hold. The caller owns it, and keeps it until the answer.
 */
struct manual_prefetch {
    const char *url;
    bool now;         /* whatever the link is doing */
    uint8_t vary;     /* the headers to send as clients do; the engine may add to them */
    uint32_t profile; /* the engine's */
};

enum manual_turn {
    MANUAL_SENT,
    MANUAL_REFUSED,       /* for the counted reason in `refusal` */
    MANUAL_AWAITS_HOST,   /* one for another origin may go */
    MANUAL_AWAITS_UPLINK, /* for the reason in `state` */
};

struct manual_verdict {
    enum manual_turn turn;
    enum counter refusal;
    enum prefetch_state state;
};

enum consent {
    CONSENT_GIVEN,
    CONSENT_PENDING,
    CONSENT_REFUSED,
    CONSENT_OVERLOADED, /* the origin could not say */
};

/* Asked just before a prefetch is sent; the operator's own are not `budgeted`. It must not call
 * into the engine. */
typedef enum consent consent_source(void *context, struct span url, bool budgeted);

#endif
