/* A source's proposal to prefetch one object. */
#ifndef INKLING_ENGINE_PLAN_OFFER_H
#define INKLING_ENGINE_PLAN_OFFER_H

#include "base/span.h"
#include "config/sources.h"

#include <stdint.h>

struct offer {
    uint32_t object;
    uint32_t profile; /* of the client for whom it is */
    float odds;
    enum source source;
    uint32_t run;          /* shared by the guesses of one numbered run, and otherwise 0 */
    uint32_t wanted_in_ms; /* how soon a user is expected to ask; 0 if unknown */
    bool on_credit;        /* it may overdraw the budget */
};

typedef void offer_observer(void *context, struct span url, float odds);

#endif
