/* The clients that are taking one file in ranges of stated length, and how far each has got. It
 * goes by their requests, which show a client's intent one round trip before its replies do. */
#ifndef INKLING_ENGINE_SOURCE_RANGES_DOWNLOADS_H
#define INKLING_ENGINE_SOURCE_RANGES_DOWNLOADS_H

#include "base/event.h"

enum {
    DOWNLOADS_MOST = 4 /* of one file: enough to tell that it is shared, and who is ahead */
};

enum download_stage {
    DOWNLOAD_NEW,
    DOWNLOAD_IN_ORDER, /* it has taken enough, from the start, to look like one of the whole file */
    DOWNLOAD_WHOLE,
    DOWNLOAD_PARTIAL, /* it was in order, and then skipped much or stopped */
};

struct download {
    uint32_t client;
    uint32_t began_s;
    uint32_t asked_s;
    enum download_stage stage;
    uint64_t asked_bytes; /* 0 in a vacant one */
    uint64_t reach_bytes; /* the end of its furthest range */
};

/* A zeroed one is empty. */
struct downloads {
    struct download items[DOWNLOADS_MOST];
};

/* Adds a range to its client's download. A new one takes the place of the longest silent. */
struct download *downloads_note(struct downloads *downloads, uint32_t client,
                                struct byte_range range, uint32_t now_s);

/* Moves a download on to the stage that it has reached in a file of this size. True if it has
 * ended just now, whole or partial. */
bool download_review(struct download *download, uint64_t size, uint32_t now_s);

/* Whether anybody else is taking the file in order, or has taken it whole. */
bool downloads_are_shared(const struct downloads *downloads, const struct download *own,
                          uint64_t size);

size_t downloads_count(const struct downloads *downloads);

/* How far the file has been taken by those who could wait for a fill to catch up. At least 1. */
uint64_t downloads_front_bytes(const struct downloads *downloads, uint32_t wait_s, uint32_t now_s);

#endif
