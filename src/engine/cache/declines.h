/* Learns what Squid will not keep, whatever the headers say: from prefetches that were gone as soon
 * as they had landed. That may be one URL, a host's objects of one size, all of that size, or
 * every variant that replaces another, as with Squid 5's workers. A hit on any such object clears
 * the record, and a bar always ends. */
#ifndef INKLING_ENGINE_CACHE_DECLINES_H
#define INKLING_ENGINE_CACHE_DECLINES_H

#include "base/containers/direct_table.h"

struct declines {
    struct direct_table table;
    uint64_t largest_kept;
    bool replaces_variants; /* it has been seen to */
};

struct decline_subject {
    uint32_t object;
    uint64_t host;
    uint64_t size;
    bool replaces_variant;
};

void declines_init(struct declines *declines);
void declines_free(struct declines *declines);
size_t declines_memory(const struct declines *declines);

void declines_note_kept(struct declines *declines, struct decline_subject subject);
void declines_note_lost(struct declines *declines, struct decline_subject subject, uint32_t now_s);

/* The origin serves the object to users, but has turned its prefetch away. No hit clears that. */
void declines_note_refused(struct declines *declines, uint32_t object, uint32_t now_s);
bool declines_is_refused(const struct declines *declines, uint32_t object, uint32_t now_s);

enum decline_verdict {
    DECLINE_NONE,
    DECLINE_DOUBTFUL, /* worth a probe afterwards, to see whether it was kept */
    DECLINE_BARRED,
};

enum decline_verdict declines_judge(const struct declines *declines, struct decline_subject subject,
                                    uint32_t now_s);

#endif
