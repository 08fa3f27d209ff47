/* What the outside world has to say about prefetches: the operator's wishes, and origins' consent.
 */
#ifndef INKLING_ENGINE_WISH_H
#define INKLING_ENGINE_WISH_H

#include "base/counters.h"
#include "base/url.h"
#include "engine/state.h"

/* A URL that the operator wants Squid to hold. The caller owns it, and keeps it until the answer.
 */
struct wish {
    const char *url;
    bool now;         /* whatever the link is doing */
    uint8_t vary;     /* the headers to send as clients do; the engine may add to them */
    uint32_t profile; /* the engine's */
};

enum wish_turn {
    WISH_SENT,
    WISH_REFUSED,     /* for the counted reason in `refusal` */
    WISH_AWAITS_HOST, /* one for another origin may go */
    WISH_AWAITS_LINK, /* for the reason in `state` */
};

struct wish_verdict {
    enum wish_turn turn;
    enum counter refusal;
    enum prefetch_state state;
};

enum consent {
    CONSENT_GIVEN,
    CONSENT_PENDING,
    CONSENT_REFUSED,
    CONSENT_OVERLOADED, /* the origin could not say */
};

/* Asked just before a prefetch is sent. It must not call into the engine. */
typedef enum consent consent_source(void *context, struct span url);

#endif
