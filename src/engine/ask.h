/* What the engine asks of Squid, and what it is told came of it. */
#ifndef INKLING_ENGINE_ASK_H
#define INKLING_ENGINE_ASK_H

#include "base/event.h"

/* The spans last until the next call into the engine. */
struct ask {
    uint32_t ticket; /* for engine_answer() */
    struct span url;
    struct span headers[VARY_HEADER_COUNT]; /* the empty ones are not to be sent */
    uint8_t vary; /* the mask of headers that select the variant, empty ones included */
    uint64_t expected_bytes;
    uint64_t most_bytes;
};

enum answer_kind {
    ANSWER_HELD,        /* Squid had a fresh copy: nothing went upstream */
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
