/* A proposal to prefetch one object. */
#ifndef INKLING_ENGINE_PLAN_OFFER_H
#define INKLING_ENGINE_PLAN_OFFER_H

#include <stdbool.h>
#include <stdint.h>

/* In the order of their counters in counters.def. */
enum source {
    SOURCE_GRAPH,    /* the predictor */
    SOURCE_REFRESH,  /* a long-term object that is about to expire */
    SOURCE_SEQUENCE, /* the next of a numbered run */
    SOURCE_LINK,     /* a Link header */
    SOURCE_FILL,     /* a file that clients take in ranges */
    SOURCE_OPERATOR, /* `inkling prefetch` */
    SOURCE_COUNT,
};

struct offer {
    uint32_t object;
    uint32_t profile; /* of the client for whom it is */
    float odds;
    enum source source;
    uint32_t run;   /* shared by the guesses of one numbered run, and otherwise 0 */
    bool on_credit; /* it may overdraw the budget */
};

static inline bool source_guesses(enum source source)
{
    return source == SOURCE_SEQUENCE || source == SOURCE_LINK || source == SOURCE_FILL;
}

#endif
