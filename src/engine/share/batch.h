/* A batch of counts as it travels between daemons: a head, then records. It names things by
 * text, or by a hash with the fleet's seed, since each daemon has a seed of its own.
 * docs/internals/formats.md describes the format. */
#ifndef INKLING_ENGINE_SHARE_BATCH_H
#define INKLING_ENGINE_SHARE_BATCH_H

#include "base/buffer.h"
#include "base/event.h"
#include "engine/model/senders.h"

enum {
    BATCH_PLAIN_VERSION = 1, /* for what needs no later one, so that older daemons read it */
    BATCH_VERSION = 2,
    BATCH_MOST_BYTES = 2 << 20,
    BATCH_MOST_URLS = 4096,
    BATCH_MOST_RECORDS = 32768,
    BATCH_MOST_COUNT = UINT16_MAX,
    /* User-Agent comes too near to naming a client. */
    BATCH_HEADERS = (VARY_OTHER - 1) & ~(1 << VARY_USER_AGENT),
};

enum record_type {
    RECORD_URL = 1, /* these are numbered from 0 */
    RECORD_NODE,
    RECORD_EDGE, /* from the latest node */

    /* From format 2 on. */
    RECORD_PRIVATE_PAGE, /* numbered with the URLs */
    RECORD_SET,
    RECORD_MEMBER, /* these three are of the latest set */
    RECORD_SUCCESSOR,
    RECORD_PRIVATE_SUCCESSOR, /* it has no URL */
};

struct record {
    enum record_type type;
    struct span text; /* the URL; or the node's group, empty for all clients */
    uint32_t url;     /* the number of a node's URL, of an edge's target, or of a part */
    uint32_t count;   /* requests; for an edge, those within the window; for pages, loads */
    uint32_t next;    /* how many of an edge's came right after the node */
    uint64_t hash;    /* of a private page; or the name of a set, or of a successor's */

    /* Of a member or a successor. */
    uint8_t delay;
    bool loose;

    /* Of a URL. The facts' status is 200, or 0 if there are none. */
    uint8_t rank;
    uint16_t fetch_ms;
    struct reply_facts facts;
    struct span headers[VARY_HEADER_COUNT];
};

void batch_write_head(struct buffer *batch, unsigned version, struct batch_head head);
void batch_write_record(struct buffer *batch, const struct record *record);

/* It owns nothing, and may be copied to read the records again. */
struct batch_reader {
    struct span rest;
    uint32_t urls;
    uint32_t records;
    unsigned version;
    bool in_node;
    bool in_set;
    bool malformed;
    bool newer; /* than BATCH_VERSION; it counts as malformed too */
};

struct batch_reader batch_read_head(struct span batch, struct batch_head *head);

/* False at the end, or once the batch is malformed. The spans point into the batch. */
bool batch_read_record(struct batch_reader *reader, struct record *record);

#endif
