/* What the engine asks to have read, and what it is told came of it. */
#ifndef INKLING_ENGINE_DOCUMENTS_ASK_H
#define INKLING_ENGINE_DOCUMENTS_ASK_H

#include "base/event.h"
#include "wire/read/document.h"

/* The spans last until the next call into the engine. */
struct read_ask {
    uint32_t ticket; /* for engine_document() */
    enum document_kind kind;
    struct span url;
    struct span headers[VARY_HEADER_COUNT];
    uint8_t vary;     /* the mask of headers that select the variant, empty ones included */
    struct span body; /* if it is not empty, Squid is not asked */
    struct span encoding;
};

struct read_answer {
    enum read_result result;
    struct reply_facts facts; /* of the copy that was read, without its links */
    struct document document;
};

#endif
