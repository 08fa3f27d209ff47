#include "engine/source/video/playlists.h"

#include "base/alloc.h"
#include "base/containers/backoff.h"
#include "base/hash.h"
#include "base/url.h"

#include <stdlib.h>

enum {
    UNUSED_MS = 3600 * 1000,
    LIVE_TRUST_MS = 60 * 1000, /* after which the next broadcast may have taken the same names */
    BUCKET_BYTES = 12,         /* that a table spends on a record, besides the record */
};

static const struct backoff rest_backoff_ms = {.threshold = 1, .first = 10000, .longest = 640000};

struct stored_place {
    uint64_t key;
    uint32_t playlist; /* its slot */
    uint32_t entry;
};

/* What one pass over a document tells of a rendition. */
struct outline {
    struct span latest_url;
    size_t prefix_bytes;
    size_t suffix_bytes;
    size_t shortest_bytes;
    uint32_t count;
    uint32_t bandwidth;
    uint16_t choice;
};

void playlists_init(struct playlists *playlists, size_t most_bytes, const struct objects *objects,
                    struct counters *counters)
{
    size_t most_in_table = (size_t)TABLE_MOST_RECORDS * sizeof(struct entry);
    *playlists = (struct playlists){
        .most_bytes = MIN_OF(most_bytes, most_in_table), .objects = objects, .counters = counters};
    table_init(&playlists->table, sizeof(struct playlist));
    table_init(&playlists->places, sizeof(struct stored_place));
}

static struct playlist *least_used(const struct playlists *playlists)
{
    return LIST_ITEM(playlists->by_use.first, struct playlist, listed);
}

static void free_parts(struct playlist *playlist)
{
    free(playlist->renditions);
    free(playlist->entries);
    buffer_free(&playlist->text);
}

static void remove_places(struct playlists *playlists, const struct playlist *playlist)
{
    uint32_t own_slot = table_find(&playlists->table, playlist->key);
    for (uint32_t i = 0; i < playlist->entry_count; i++) {
        uint32_t slot = table_find(&playlists->places, playlist->entries[i].url_key);
        const struct stored_place *place = table_peek(&playlists->places, slot);
        if (place && place->playlist == own_slot)
            table_remove(&playlists->places, slot);
    }
}

static void forget(struct playlists *playlists, struct playlist *playlist)
{
    remove_places(playlists, playlist);
    playlists->bytes -= playlist->bytes;
    free_parts(playlist);
    list_remove(&playlists->by_use, &playlist->listed);
    table_remove(&playlists->table, table_find(&playlists->table, playlist->key));
    counter_set(playlists->counters, COUNT_VIDEO_PLAYLISTS, playlists->table.count);
}

void playlists_free(struct playlists *playlists)
{
    while (least_used(playlists))
        forget(playlists, least_used(playlists));
    table_free(&playlists->table);
    table_free(&playlists->places);
}

size_t playlists_memory(const struct playlists *playlists)
{
    return playlists->bytes + table_memory(&playlists->table) + table_memory(&playlists->places);
}

void playlists_expire(struct playlists *playlists, int64_t now_ms)
{
    for (struct playlist *old; (old = least_used(playlists)) && now_ms - old->used_ms >= UNUSED_MS;)
        forget(playlists, old);
}

static bool may_name(const struct playlist *playlist, struct span domain)
{
    for (size_t i = 0; i < playlist->rendition_count; i++) {
        const struct rendition *rendition = &playlist->renditions[i];
        struct span prefix = {buffer_text(&playlist->text) + rendition->text_at,
                              rendition->prefix_bytes};
        struct url url;
        /* One without a path is of several hosts. */
        if (prefix.length &&
            (!url_parse(prefix, &url) || !url.path.length || url_host_within(url.host, domain)))
            return true;
    }
    return false;
}

void playlists_forget(struct playlists *playlists, struct span domain)
{
    for (uint32_t slot = 1; slot < playlists->table.end; slot++) {
        struct playlist *playlist = table_peek(&playlists->table, slot);
        if (playlist && may_name(playlist, domain))
            forget(playlists, playlist);
    }
}

void playlists_note_use(struct playlists *playlists, struct playlist *playlist, int64_t now_ms)
{
    playlist->used_ms = now_ms;
    list_move_to_end(&playlists->by_use, &playlist->listed);
}

void playlist_note_status(struct playlist *playlist, unsigned status, int64_t now_ms)
{
    if (status == 200) {
        playlist->refusals = 0;
    } else if (status >= 300 && status < 500 && now_ms >= playlist->rests_until_ms) {
        if (playlist->refusals < UINT8_MAX)
            playlist->refusals++;
        playlist->rests_until_ms = now_ms + backoff_wait(rest_backoff_ms, playlist->refusals);
    }
}

struct place playlists_find(const struct playlists *playlists, uint64_t url_key)
{
    const struct stored_place *stored =
        playlists->places.count ? table_get(&playlists->places, url_key) : NULL;
    if (!stored)
        return (struct place){0};
    struct playlist *playlist = table_at(&playlists->table, stored->playlist);
    return (struct place){playlist, &playlist->entries[stored->entry]};
}

bool place_is_complete(struct place place, int64_t now_ms)
{
    const struct playlist *playlist = place.playlist;
    return !place.entry->unconfirmed && !playlist->superseded &&
           (!playlist->live || now_ms - playlist->read_ms <= LIVE_TRUST_MS);
}

bool place_advance(struct place *place)
{
    bool has_next = place->entry + 1 < place->playlist->entries + place_rendition(*place)->end;
    place->entry += has_next;
    return has_next;
}

struct span place_spell(struct place place, struct buffer *out)
{
    const struct entry *entry = place.entry;
    const struct rendition *rendition = place_rendition(place);
    const char *text = buffer_text(&place.playlist->text);
    const char *shared = text + rendition->text_at;
    buffer_clear(out);
    buffer_add(out, (struct span){shared, rendition->prefix_bytes});
    buffer_add(out, (struct span){text + entry->text_at, entry->text_bytes});
    buffer_add(out, (struct span){shared + rendition->prefix_bytes, rendition->suffix_bytes});
    return buffer_span(out);
}

static void narrow(struct outline *outline, struct span url)
{
    struct span other = outline->latest_url;
    if (!other.length) {
        other = url;
        outline->prefix_bytes = outline->suffix_bytes = outline->shortest_bytes = url.length;
    }
    outline->shortest_bytes = MIN_OF(outline->shortest_bytes, url.length);
    size_t same = 0;
    while (same < MIN_OF(outline->prefix_bytes, url.length) && url.data[same] == other.data[same])
        same++;
    outline->prefix_bytes = same;
    for (same = 0; same < MIN_OF(outline->suffix_bytes, url.length) &&
                   url.data[url.length - 1 - same] == other.data[other.length - 1 - same];)
        same++;
    outline->suffix_bytes = same;
    outline->latest_url = url;
}

/* Each spelling of a rendition is kept as a rendition of its own, since a player holds to one. */
static uint16_t rendition_of(const struct reference *reference)
{
    return (uint16_t)(2 * reference->rendition + reference->literal);
}

static bool repeats_file(const struct document *document, size_t index)
{
    const struct reference *reference = &document->references[index];
    return index && reference->ranged && reference[-1].ranged &&
           reference[-1].rendition == reference->rendition &&
           reference[-1].kind == reference->kind && span_equal(reference[-1].url, reference->url);
}

/* Returns the number of renditions. */
static size_t outline_document(const struct document *document, struct outline *outlines)
{
    size_t count = 0;
    for (size_t i = 0; i < document->count; i++) {
        const struct reference *reference = &document->references[i];
        struct outline *outline = &outlines[rendition_of(reference)];
        count = MAX_OF(count, rendition_of(reference) + 1U);
        outline->choice = reference->choice;
        outline->bandwidth = MAX_OF(outline->bandwidth, reference->bandwidth);
        outline->count += !repeats_file(document, i);
        if (entry_is_fetchable(reference->kind, reference->ranged))
            narrow(outline, reference->url);
    }
    for (struct outline *outline = outlines; outline < outlines + count; outline++)
        outline->suffix_bytes =
            MIN_OF(outline->suffix_bytes, outline->shortest_bytes - outline->prefix_bytes);
    return count;
}

/* The entry of the master playlist that names this one. A player may have added a parameter, as for
 * CMCD or to defeat caches. */
static struct place find_in_master(const struct playlists *playlists, struct span url)
{
    struct place named = playlists_find(playlists, objects_key(playlists->objects, url));
    while (url.length && url.data[url.length - 1] != '?' && url.data[url.length - 1] != '&')
        url.length--;
    if (!named.entry && url.length)
        named = playlists_find(playlists,
                               objects_key(playlists->objects, span_first(url, url.length - 1)));
    return named.entry && named.entry->kind == REFERENCE_PLAYLIST ? named : (struct place){0};
}

/* A master playlist is one rendition, and so has the top bandwidth of its variants. */
static uint32_t top_bandwidth(struct place named, const struct outline *outlines, size_t count,
                              uint16_t choice)
{
    uint32_t top = 0;
    if (named.entry && named.entry->choice == CHOICE_VARIANT)
        top = named.playlist->renditions[0].top_bandwidth;
    for (size_t i = 0; i < count; i++)
        if (outlines[i].choice == choice)
            top = MAX_OF(top, outlines[i].bandwidth);
    return top;
}

static void add_entry(struct playlist *playlist, const struct reference *reference,
                      const struct objects *objects)
{
    struct rendition *rendition = &playlist->renditions[rendition_of(reference)];
    struct span own = {0};
    if (entry_is_fetchable(reference->kind, reference->ranged)) {
        own = span_after(reference->url, rendition->prefix_bytes);
        own.length -= rendition->suffix_bytes;
    }
    struct entry *entry = &playlist->entries[rendition->end++];
    *entry = (struct entry){
        .url_key = objects_key(objects, reference->url),
        .text_at = (uint32_t)playlist->text.length,
        .duration_ms = reference->duration_ms,
        .text_bytes = (uint16_t)own.length,
        .rendition = rendition_of(reference),
        .choice = reference->choice & 0x7U,
        .kind = reference->kind & 0xf,
        .ranged = reference->ranged,
        .unconfirmed = reference->unconfirmed,
    };
    buffer_add(&playlist->text, own);
    if (reference->kind == REFERENCE_SEGMENT && rendition_of(reference) == 0) {
        playlist->last_sequence = reference->sequence;
        playlist->last_url_key = entry->url_key;
    }
}

static void lay_out(const struct playlists *playlists, struct playlist *playlist, struct span url,
                    const struct document *document)
{
    struct outline outlines[2 * REFERENCE_MOST_RENDITIONS] = {0};
    size_t count = outline_document(document, outlines);
    uint64_t url_key = objects_key(playlists->objects, url);
    /* The renditions of HLS are playlists of their own, and their master tells which go together.
     */
    struct place named = find_in_master(playlists, url);
    playlist->rendition_count = (uint32_t)count;
    playlist->renditions = alloc_zeroed(count, sizeof(struct rendition));
    for (size_t i = 0; i < count; i++) {
        const struct outline *outline = &outlines[i];
        struct span sample = outline->latest_url;
        playlist->renditions[i] = (struct rendition){
            .key = hash_mix(url_key + i),
            .choice = hash_mix(named.entry ? named.playlist->load + named.entry->choice
                                           : url_key + outline->choice),
            .top_bandwidth = top_bandwidth(named, outlines, count, outline->choice),
            .first = playlist->entry_count,
            .end = playlist->entry_count,
            .text_at = (uint32_t)playlist->text.length,
            .prefix_bytes = (uint16_t)outline->prefix_bytes,
            .suffix_bytes = (uint16_t)outline->suffix_bytes,
        };
        buffer_add(&playlist->text, span_first(sample, outline->prefix_bytes));
        buffer_add(&playlist->text, span_after(sample, sample.length - outline->suffix_bytes));
        playlist->entry_count += outline->count;
    }
    playlist->entries = alloc_zeroed(playlist->entry_count, sizeof(struct entry));
    for (size_t i = 0; i < document->count; i++)
        if (!repeats_file(document, i))
            add_entry(playlist, &document->references[i], playlists->objects);
    playlist->bytes = alloc_cost(count * sizeof(struct rendition)) +
                      alloc_cost(playlist->entry_count * sizeof(struct entry)) +
                      alloc_cost(playlist->text.capacity);
}

/* Whether a new version gives the last segment of the earlier one another URL. */
static bool renames(const struct playlist *earlier, const struct document *document,
                    const struct objects *objects)
{
    for (size_t i = document->count; i--;) {
        const struct reference *reference = &document->references[i];
        if (reference->kind == REFERENCE_SEGMENT && rendition_of(reference) == 0 &&
            reference->sequence == earlier->last_sequence)
            return objects_key(objects, reference->url) != earlier->last_url_key;
    }
    return earlier->renames;
}

static size_t cost_of(size_t playlist_count, size_t place_count, size_t other_bytes)
{
    return playlist_count * (sizeof(struct playlist) + BUCKET_BYTES) +
           place_count * (sizeof(struct stored_place) + BUCKET_BYTES) + other_bytes;
}

/* No playlist may take more than half. */
static bool make_room(struct playlists *playlists, const struct playlist *added)
{
    size_t needed = cost_of(1, added->entry_count, added->bytes);
    bool fits = needed <= playlists->most_bytes / 2;
    counter_add(playlists->counters, COUNT_VIDEO_SHED, !fits);
    while (fits && cost_of(playlists->table.count, playlists->places.count, playlists->bytes) >
                       playlists->most_bytes - needed) {
        forget(playlists, least_used(playlists));
        counter_add(playlists->counters, COUNT_VIDEO_SHED, 1);
    }
    return fits;
}

static void add_places(struct playlists *playlists, const struct playlist *playlist)
{
    uint32_t slot = table_find(&playlists->table, playlist->key);
    for (uint32_t i = playlist->entry_count; i--;) {
        struct stored_place *place = table_obtain(&playlists->places, playlist->entries[i].url_key);
        struct playlist *earlier =
            place->playlist ? table_peek(&playlists->table, place->playlist) : NULL;
        if (earlier && playlist->live && !earlier->live &&
            earlier->renditions[0].key == playlist->renditions[0].key)
            earlier->superseded = true;
        place->playlist = slot;
        place->entry = i;
    }
}

static uint64_t key_now(const struct playlists *playlists, struct place place, struct buffer *room)
{
    return entry_is_fetchable(place.entry->kind, place.entry->ranged)
               ? objects_key(playlists->objects, place_spell(place, room))
               : place.entry->url_key;
}

/* The URLs of a rendition are alike, so its last speaks for all. */
static bool has_old_keys(const struct playlists *playlists, struct playlist *playlist,
                         struct buffer *room)
{
    for (uint32_t i = 0; i < playlist->rendition_count; i++) {
        const struct rendition *rendition = &playlist->renditions[i];
        if (rendition->end == rendition->first)
            continue;
        struct place last = {playlist, &playlist->entries[rendition->end - 1]};
        if (key_now(playlists, last, room) != last.entry->url_key)
            return true;
    }
    return false;
}

bool playlists_rekey(struct playlists *playlists, struct buffer *room)
{
    if (playlists->generation == playlists->objects->store_ids.generation)
        return false;
    playlists->generation = playlists->objects->store_ids.generation;
    for (struct list_node *node = playlists->by_use.first; node; node = node->next) {
        struct playlist *playlist = LIST_ITEM(node, struct playlist, listed);
        if (!has_old_keys(playlists, playlist, room))
            continue;
        remove_places(playlists, playlist);
        for (uint32_t i = 0; i < playlist->entry_count; i++) {
            struct entry *entry = &playlist->entries[i];
            bool is_last = entry->url_key == playlist->last_url_key;
            entry->url_key = key_now(playlists, (struct place){playlist, entry}, room);
            playlist->last_url_key = is_last ? entry->url_key : playlist->last_url_key;
        }
        add_places(playlists, playlist);
    }
    return true;
}

static struct playlist *keep(struct playlists *playlists, const struct playlist *added)
{
    struct playlist *playlist = table_obtain(&playlists->table, added->key);
    *playlist = *added;
    list_append(&playlists->by_use, &playlist->listed);
    playlists->bytes += playlist->bytes;
    add_places(playlists, playlist);
    counter_set(playlists->counters, COUNT_VIDEO_PLAYLISTS, playlists->table.count);
    return playlist;
}

struct playlist *playlists_add(struct playlists *playlists, uint64_t load, struct span url,
                               const struct document *document, int64_t now_ms)
{
    if (!document->count)
        return NULL;
    /* Viewers who were given other signatures for one film each go on with theirs. */
    struct playlist added = {
        .key =
            document->live ? load : hash_span(document->references[document->count - 1].url, load),
        .load = load,
        .read_ms = now_ms,
        .used_ms = now_ms,
        .grown_ms = now_ms,
        .live = document->live,
    };
    struct playlist *earlier = table_get(&playlists->table, added.key);
    lay_out(playlists, &added, url, document);
    if (earlier) {
        if (added.last_url_key == earlier->last_url_key)
            added.grown_ms = earlier->grown_ms;
        added.renames = added.live && renames(earlier, document, playlists->objects);
        counter_add(playlists->counters, COUNT_VIDEO_RENAMED, added.renames);
        added.rests_until_ms = earlier->rests_until_ms;
        added.refusals = earlier->refusals;
        forget(playlists, earlier);
    }
    if (make_room(playlists, &added))
        return keep(playlists, &added);
    free_parts(&added);
    return NULL;
}
