/* Decides when a playlist that a viewer has loaded must be read, and sees to it that there is a
 * copy to read. */
#ifndef INKLING_ENGINE_SOURCE_VIDEO_LOADS_H
#define INKLING_ENGINE_SOURCE_VIDEO_LOADS_H

#include "base/containers/direct_table.h"
#include "engine/source/source.h"
#include "engine/source/video/playlists.h"

struct loads {
    struct source_context *context; /* not owned */
    struct playlists *playlists;    /* not owned */
    struct direct_table table;
};

void loads_init(struct loads *loads, struct source_context *context, struct playlists *playlists);
void loads_free(struct loads *loads);
size_t loads_memory(const struct loads *loads);

/* For any reply to a person. Those that are no playlist are passed over. */
void loads_note_reply(struct loads *loads, const struct visit *visit,
                      const struct noted_reply *noted);

/* For a reply whose body was seen in passing. */
void loads_note_body(struct loads *loads, const struct reply_event *reply);

/* For an object that a prefetch of any source has put into Squid, or found there. */
void loads_note_copy(struct loads *loads, uint32_t id);

/* Has a live playlist read again if that was long ago, since what it names may follow a clock. */
void loads_renew(struct loads *loads, const struct playlist *playlist);

/* For a live playlist at whose end a viewer waits: once it is likely to have grown, has a new copy
 * fetched. Returns when to call again, or 0 if there is no point. */
int64_t loads_poll(struct loads *loads, const struct playlist *playlist, uint32_t segment_ms);

/* Returns the playlist that came of a read, or NULL. */
struct playlist *loads_note_document(struct loads *loads, const struct read_ask *read,
                                     const struct read_answer *answer);

#endif
