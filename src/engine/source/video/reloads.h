/* Tells live viewers from others without reading a playlist: only they load one again and again. */
#ifndef INKLING_ENGINE_SOURCE_VIDEO_RELOADS_H
#define INKLING_ENGINE_SOURCE_VIDEO_RELOADS_H

#include "base/containers/direct_table.h"
#include "base/event.h"

struct reloads {
    struct direct_table playlists; /* by visit and path */
    struct direct_table visits;
};

enum playlist_use {
    PLAYLIST_UNUSED,
    PLAYLIST_LOADED,
    PLAYLIST_RELOADED,
};

void reloads_init(struct reloads *reloads);
void reloads_free(struct reloads *reloads);
size_t reloads_memory(const struct reloads *reloads);

/* By its type, or else by its URL's ending. */
enum media reply_media(const struct reply_event *reply);

/* For any reply to a visit. Those that are no playlist are passed over. */
void reloads_note(struct reloads *reloads, uint64_t visit, const struct reply_event *reply,
                  int64_t now_ms);

/* What the visit has done with playlists in the last two minutes. */
enum playlist_use reloads_use(const struct reloads *reloads, uint64_t visit, int64_t now_ms);

#endif
