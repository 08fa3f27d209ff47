#include "engine/source/video/reloads.h"

#include "base/hash.h"

enum {
    SLOTS = 4096,
    MEMORY_MS = 120 * 1000, /* a player reloads about once a segment, and those are far shorter */
};

struct loading {
    uint64_t key;
    int64_t loaded_until_ms;
    int64_t reloaded_until_ms;
};

void reloads_init(struct reloads *reloads)
{
    reloads->playlists = reloads->visits = DIRECT_TABLE_OF(struct loading, key, SLOTS);
}

void reloads_free(struct reloads *reloads)
{
    direct_table_free(&reloads->playlists);
    direct_table_free(&reloads->visits);
}

size_t reloads_memory(const struct reloads *reloads)
{
    return direct_table_memory(&reloads->playlists) + direct_table_memory(&reloads->visits);
}

static struct span path_of(struct span url)
{
    return span_cut(&url, '?');
}

/* Servers often call a playlist text or plain bytes, and a 304 may have no type at all. */
enum media reply_media(const struct reply_event *reply)
{
    if (reply->facts.media != MEDIA_OTHER)
        return reply->facts.media;
    struct span path = path_of(reply->request.url);
    return span_ends_nocase(path, SPAN(".m3u8"))  ? MEDIA_HLS
           : span_ends_nocase(path, SPAN(".mpd")) ? MEDIA_DASH
                                                  : MEDIA_OTHER;
}

void reloads_note(struct reloads *reloads, uint64_t visit, const struct reply_event *reply,
                  int64_t now_ms)
{
    enum media media = reply_media(reply);
    if (media != MEDIA_HLS && media != MEDIA_DASH)
        return;
    /* The query may change each time, to defeat caches or to name the next part. */
    struct loading *playlist =
        direct_table_obtain(&reloads->playlists, hash_span(path_of(reply->request.url), visit));
    struct loading *any = direct_table_obtain(&reloads->visits, visit);
    if (now_ms < playlist->loaded_until_ms)
        any->reloaded_until_ms = now_ms + MEMORY_MS;
    any->loaded_until_ms = playlist->loaded_until_ms = now_ms + MEMORY_MS;
}

enum playlist_use reloads_use(const struct reloads *reloads, uint64_t visit, int64_t now_ms)
{
    const struct loading *any = direct_table_get(&reloads->visits, visit);
    if (!any || now_ms >= any->loaded_until_ms)
        return PLAYLIST_UNUSED;
    return now_ms < any->reloaded_until_ms ? PLAYLIST_RELOADED : PLAYLIST_LOADED;
}
