/* The sources of sources.def, and how their prefetches are treated. */
#ifndef INKLING_CONFIG_SOURCES_H
#define INKLING_CONFIG_SOURCES_H

#include <stdbool.h>

enum source {
#define SOURCE(id, name, traits, code, what) SOURCE_##id,
#include "config/sources.def"
#undef SOURCE
    SOURCE_COUNT,
};

enum source_trait {
    TRAIT_GUESSES = 1 << 0,    /* its URLs may be unseen, and borrow the facts of another */
    TRAIT_ANY_QUERY = 1 << 1,  /* they may have a query that no two clients have sent */
    TRAIT_RENEWS = 1 << 2,     /* it replaces a copy that is still fresh */
    TRAIT_UNPRICED = 1 << 3,   /* one object serves many requests, so a hit's price does not fit */
    TRAIT_UNBUDGETED = 1 << 4, /* it is neither charged nor refunded */
    TRAIT_BURSTS = 1 << 5,     /* its offers come many at once, and are wanted at once */
    TRAIT_BORROWS = 1 << 6,    /* its surest offers may overdraw the budget */
    TRAIT_PATIENT = 1 << 7,    /* its offers keep their worth, and wait for idle time */
};

static inline bool source_has(enum source source, enum source_trait trait)
{
    static const unsigned table[SOURCE_COUNT] = {
#define SOURCE(id, name, traits, code, what) traits,
#include "config/sources.def"
#undef SOURCE
    };
    return table[source] & trait;
}

#endif
