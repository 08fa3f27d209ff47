/* The documents that sources have asked to have read from one Squid's cache, until each is
 * answered. */
#ifndef INKLING_ENGINE_SOURCE_READS_H
#define INKLING_ENGINE_SOURCE_READS_H

#include "base/containers/list.h"
#include "engine/documents_ask.h"
#include "engine/plan/squid_state.h"

enum {
    READS_MOST = 128,           /* waiting or under way */
    READS_MOST_BYTES = 8 << 20, /* of all their wishes */
};

/* What a source wants read. */
struct read_wish {
    enum source source;
    enum document_kind kind;
    struct span url;
    uint32_t profile; /* of the client whose variant is to be read */
    uint8_t vary;     /* of the document */
    uint64_t tag;     /* the source's own */

    /* A body that was seen in passing is read in place of Squid's copy. */
    struct span body;
    struct span encoding; /* its Content-Encoding */

    /* For repositories. */
    bool from_origin; /* which needs plan_admit_read() */
    uint64_t most_bytes;
    const struct wanted_packages *wanted;
};

struct reads {
    struct squid_state *squid; /* not owned */
    struct list waiting;
    struct list begun;
    size_t bytes;
    uint32_t last_ticket;
    bool allowed;
};

void reads_free(struct reads *reads);

/* Copies the wish. If true, the source's note_document() is called once, later, whatever comes of
 * it. False if there are no bodies to be had, no room, or the same wish is still waiting. A stale
 * copy will do, if Squid may serve one, and reading it does not renew it. */
bool reads_ask(struct reads *reads, const struct read_wish *wish);

bool reads_next(struct reads *reads, struct read_ask *ask);

/* Counts the result, and returns the wish, which the caller frees with free(). */
struct read_wish *reads_end(struct reads *reads, uint32_t ticket, enum read_result result);

#endif
