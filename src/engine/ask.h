/* What the engine asks of Squid, and what it is told came of it. */
#ifndef INKLING_ENGINE_ASK_H
#define INKLING_ENGINE_ASK_H

#include "base/event.h"

enum ask_kind {
    ASK_FETCH,   /* unless a fresh copy is held */
    ASK_REFRESH, /* unless the copy stays fresh for `min_fresh_s` */
    ASK_TOUCH,   /* use the copy, if there is one: held or absent */
    ASK_PROMOTE, /* copy it from the front Squid to the long-term one: held or absent */
    ASK_AUDIT,   /* touch it in the long-term Squid: held or absent */
    ASK_RELEASE, /* drop it from the long-term Squid: absent */
};

struct ask_traits {
    bool goes_upstream; /* the others are local asks */
    bool long_term;     /* only the long-term Squid can answer it */
};

static inline struct ask_traits ask_traits(enum ask_kind kind)
{
    static const struct ask_traits table[] = {
        [ASK_FETCH] = {.goes_upstream = true},
        [ASK_REFRESH] = {.goes_upstream = true},
        [ASK_TOUCH] = {0},
        [ASK_PROMOTE] = {.long_term = true},
        [ASK_AUDIT] = {.long_term = true},
        [ASK_RELEASE] = {.long_term = true},
    };
    return table[kind];
}

/* The spans last until the next call into the engine. */
struct ask {
    uint32_t ticket; /* for engine_answer() */
    enum ask_kind kind;
    struct span url;
    struct span headers[VARY_HEADER_COUNT];
    uint8_t vary; /* the mask of headers that select the variant, empty ones included */
    uint32_t min_fresh_s;
    uint64_t expected_bytes;
    uint64_t most_bytes;
};

enum answer_kind {
    ANSWER_HELD,        /* Squid has a fresh copy, and nothing went upstream */
    ANSWER_ABSENT,      /* it has none, and nothing went upstream */
    ANSWER_FETCHED,     /* a whole reply came from upstream; `facts` has its status */
    ANSWER_REVALIDATED, /* Squid renewed its copy with a round trip */
    ANSWER_BROKEN,      /* the transfer timed out, broke off, or passed `most_bytes` */
    ANSWER_UNREACHABLE, /* Squid did not answer */
};

struct answer {
    enum answer_kind kind;
    uint64_t bytes; /* of the reply, as far as it was read */
    struct reply_facts facts;
};

#endif
