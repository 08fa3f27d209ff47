/* Follows each viewer through the renditions that it plays, and offers the segments ahead. */
#ifndef INKLING_ENGINE_SOURCE_VIDEO_VIEWERS_H
#define INKLING_ENGINE_SOURCE_VIDEO_VIEWERS_H

#include "engine/source/runs.h"
#include "engine/source/video/loads.h"
#include "engine/source/video/throughput.h"

struct viewers {
    struct source_context *context; /* not owned */
    struct playlists *playlists;    /* not owned */
    struct loads *loads;            /* not owned */
    struct table table;
    struct list by_activity;
    size_t most;
    struct streaks streaks;
    struct paths paths;
    int64_t due_ms; /* when a live playlist is next to be polled, or INT64_MAX */
};

/* A user's request, as far as it matters here. */
struct viewing {
    uint64_t visit; /* its key */
    int64_t time_ms;
    uint32_t object;
    uint32_t profile;
};

void viewers_init(struct viewers *viewers, struct loads *loads, size_t most_bytes);
void viewers_free(struct viewers *viewers);
size_t viewers_memory(const struct viewers *viewers);

/* Moves a viewer to the segment that it asked for. */
void viewers_move(struct viewers *viewers, const struct viewing *viewing, struct place place);

/* These tell how fast a viewer's path is: a segment that it missed, and one prefetched for it. */
void viewers_note_miss(struct viewers *viewers, const struct viewing *viewing, struct place place,
                       const struct delivery *delivery);
void viewers_note_prefetch(struct viewers *viewers, uint32_t run, const struct delivery *delivery);

/* Makes the offers for a viewer who has asked for this segment, or been answered. */
void viewers_lead(struct viewers *viewers, const struct viewing *viewing, struct place place);

/* Makes the offers for all who play what has just been read. */
void viewers_lead_all(struct viewers *viewers, const struct playlist *playlist);

/* Forgets those who have left, and makes the offers that had to wait. */
void viewers_tick(struct viewers *viewers);

#endif
