/* The playlists and manifests that have been read, so that a request can be placed in one. It
 * keeps copies of what it is given. Pointers into it last until the next playlist is added or
 * forgotten. */
#ifndef INKLING_ENGINE_SOURCE_VIDEO_PLAYLISTS_H
#define INKLING_ENGINE_SOURCE_VIDEO_PLAYLISTS_H

#include "base/buffer.h"
#include "base/containers/list.h"
#include "base/containers/table.h"
#include "config/counters.h"
#include "engine/model/objects.h"
#include "wire/read/reference.h"

/* One URL of a playlist. Consecutive byte ranges of a file are one entry. */
struct entry {
    uint64_t url_key; /* as the model hashes it */
    uint32_t text_at; /* of what the URL does not share with the rest of its rendition */
    uint32_t duration_ms;
    uint16_t text_bytes;
    uint16_t rendition;
    unsigned kind : 4;   /* enum reference_kind */
    unsigned choice : 3; /* of a playlist that a master names */
    bool ranged : 1;
    bool unconfirmed : 1;
};

struct rendition {
    uint64_t key;           /* the same in each version of a live playlist */
    uint64_t choice;        /* shared by the renditions that a player switches between */
    uint32_t top_bandwidth; /* the highest of those, in bits a second; 0 if unknown */
    uint32_t first;         /* its entries */
    uint32_t end;
    uint32_t text_at; /* of how all its URLs begin, and then of how they end */
    uint16_t prefix_bytes;
    uint16_t suffix_bytes;
};

struct playlist {
    uint64_t key;
    uint64_t load; /* the key of the URL that it was read from; see loads.h */
    struct list_node listed;
    struct rendition *renditions;
    struct entry *entries;
    struct buffer text;
    uint32_t rendition_count;
    uint32_t entry_count;
    size_t bytes;
    int64_t read_ms;
    int64_t used_ms;
    int64_t grown_ms;       /* when its last segment was first read of */
    uint64_t last_sequence; /* of the first rendition's last segment */
    uint64_t last_url_key;
    int64_t rests_until_ms; /* nothing is offered until then */
    uint8_t refusals;       /* of its segments' prefetches, in a row */
    bool live;
    bool superseded; /* a new broadcast may be writing its segments again */
    bool renames;    /* each version gives the same segments other URLs */
};

struct playlists {
    struct table table;
    struct table places; /* by URL. Of two playlists that name one, the later has it */
    struct list by_use;
    size_t bytes; /* outside the tables */
    size_t most_bytes;
    uint32_t generation;           /* of the store IDs by which the entries are keyed */
    const struct objects *objects; /* not owned */
    struct counters *counters;     /* not owned */
};

/* Whether a prefetch may be made for such an entry, and so whether its URL is kept. */
static inline bool entry_is_fetchable(enum reference_kind kind, bool ranged)
{
    return !ranged && (kind == REFERENCE_SEGMENT || kind == REFERENCE_MAP);
}

/* A zeroed one is nowhere. */
struct place {
    struct playlist *playlist;
    const struct entry *entry;
};

void playlists_init(struct playlists *playlists, size_t most_bytes, const struct objects *objects,
                    struct counters *counters);
void playlists_free(struct playlists *playlists);
size_t playlists_memory(const struct playlists *playlists);

/* Takes the place of an earlier version. NULL if the document is empty, or too large to keep. */
struct playlist *playlists_add(struct playlists *playlists, uint64_t load, struct span url,
                               const struct document *document, int64_t now_ms);

/* A playlist is read before any segment has shown what a store ID helper makes of its URL. This
 * gives the entries the keys that have been learned since. False if nothing new has been. */
bool playlists_rekey(struct playlists *playlists, struct buffer *room);

struct place playlists_find(const struct playlists *playlists, uint64_t url_key);
void playlists_note_use(struct playlists *playlists, struct playlist *playlist, int64_t now_ms);

/* Notes the origin's status for a prefetch of one of its segments. A refusal, as by an origin that
 * wants a cookie, gives the playlist a rest, which doubles with each in a row. */
void playlist_note_status(struct playlist *playlist, unsigned status, int64_t now_ms);

/* Forgets those that may name a URL in the domain. */
void playlists_forget(struct playlists *playlists, struct span domain);

/* Forgets those that nobody has played for an hour. */
void playlists_expire(struct playlists *playlists, int64_t now_ms);

static inline const struct rendition *place_rendition(struct place place)
{
    return &place.playlist->renditions[place.entry->rendition];
}

/* Its position in its rendition. */
static inline uint32_t place_position(struct place place)
{
    return (uint32_t)(place.entry - place.playlist->entries) - place_rendition(place)->first;
}

/* Whether the origin has said that the entry is complete, and that still holds. */
bool place_is_complete(struct place place, int64_t now_ms);

/* Moves to the next entry of the rendition, if there is one. */
bool place_advance(struct place *place);

/* Replaces `out` with its URL, if it is fetchable. */
struct span place_spell(struct place place, struct buffer *out);

#endif
