/* What the engine asks to have read, and what it is told came of it. */
#ifndef INKLING_ENGINE_DOCUMENTS_ASK_H
#define INKLING_ENGINE_DOCUMENTS_ASK_H

#include "engine/ask.h"
#include "wire/read/document.h"

/* The header line that asks for a document only if it has changed. Empty if there is none. */
struct read_validator {
    char line[128];
};

/* A source fills it in, but for the ticket, the headers and `may_be_arriving`. Once the engine
 * gives it out, what it points to lasts until the next call into the engine. */
struct read_ask {
    uint32_t ticket;  /* for engine_document() */
    uint64_t tag;     /* the source's own */
    uint32_t profile; /* of the client whose variant is to be read */
    enum document_kind kind;
    /* Squid must ask the origin, and neither uses nor changes its own copy. Otherwise nothing goes
     * upstream, and a stale copy will do. */
    bool from_origin;
    bool now;      /* the operator's: whatever the link is doing */
    bool thorough; /* see struct body */
    struct span url;
    struct span headers[VARY_HEADER_COUNT];
    uint8_t vary;     /* the mask of headers that select the variant, empty ones included */
    struct span body; /* if it is not empty, Squid is not asked */
    struct span encoding;
    const struct wanted_packages *wanted;
    struct expected_reply expected;  /* any other body counts as absent */
    struct read_validator validator; /* a 304 counts as an empty document */
    uint64_t expected_bytes;         /* from upstream */
    uint64_t most_bytes;
    bool may_be_arriving; /* we heard of the reply before its end: if it is absent, try again */
};

struct read_answer {
    enum read_result result;
    struct reply_facts facts; /* of the copy that was read, without its links */
    struct read_validator validator;
    uint64_t upstream_bytes;
    struct document document;
};

#endif
