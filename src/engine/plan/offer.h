/* A proposal to prefetch one object. */
#ifndef INKLING_ENGINE_PLAN_OFFER_H
#define INKLING_ENGINE_PLAN_OFFER_H

#include <stdint.h>

enum source {
    SOURCE_GRAPH,   /* the predictor */
    SOURCE_REFRESH, /* a long-term object that is about to expire */
    SOURCE_COUNT,
};

struct offer {
    uint32_t object;
    uint32_t profile; /* of the client for whom it is */
    float odds;
    enum source source;
};

#endif
