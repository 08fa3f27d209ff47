/* What a tally has counted since its last batch, and the choice of what other daemons may know of
 * it. Private to the tally. */
#ifndef INKLING_ENGINE_SHARE_COUNTS_H
#define INKLING_ENGINE_SHARE_COUNTS_H

#include "engine/model/model.h"
#include "engine/share/batch.h"

/* How a URL may be told. */
enum telling {
    TELL_NOTHING,
    TELL_HASH,
    TELL_TEXT,
};

struct tallied_url {
    uint64_t key;
    uint32_t object;
    uint32_t requests;
    enum telling telling;
    uint32_t number; /* in the batch that is being written, plus one; 0 if it is not there */
};

struct tallied_edge {
    uint64_t key;
    struct tallied_edge *sibling;
    struct tallied_url *target;
    uint32_t next;
    uint32_t near;
};

struct tallied_node {
    uint64_t key;
    struct tallied_edge *edges;
    struct tallied_url *url;
    enum node_kind kind;
    uint32_t scope;
    uint32_t requests;
};

struct tallied_part {
    uint64_t key;
    struct tallied_part *sibling;
    struct tallied_url *url;
    uint64_t successor;
    struct page_part latest;
    uint32_t loads;
};

struct tallied_set {
    uint64_t key;
    uint64_t name;
    struct tallied_part *parts;
    const struct tallied_url *page; /* NULL for a site's */
    uint32_t loads;
};

struct counts {
    struct table urls;
    struct table nodes;
    struct table edges;
    struct table sets;
    struct table parts;
    size_t text_bytes;
    uint32_t requests;
};

/* These add records to a batch, and are false if it is not worth sending. The first has what
 * format 1 can say, and must be called first; the second has the rest. */
bool counts_write_plain(struct counts *counts, const struct model *model, struct buffer *batch);
bool counts_write_pages(struct counts *counts, const struct model *model, struct buffer *batch);

#endif
