/* inkling reads a viewer's playlist, and fetches the next segment ahead. The simulation finds those
 * that are numbered in a row, and those that were fetched before. This counts the others. */
#include "replay/estimate/estimator.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "base/url.h"
#include "engine/source/numbering.h"

enum {
    PLAYLIST_MS = 4 * 3600 * 1000, /* for which a film goes on after its playlist was loaded */
    PAUSE_MS = 60 * 1000,          /* between the segments of a player whose buffer is full */
};

/* A client, or a client's place in the segments of one directory. */
struct viewer {
    uint64_t key;
    int64_t latest_ms; /* of its playlist, or of its segment; 0 if there was none */
    uint32_t url;
};

void estimate_segments_begin(struct estimator *estimator)
{
    table_init(&estimator->viewers, sizeof(struct viewer));
}

static bool is_numbered_after(struct span url, struct span earlier)
{
    struct numbering numberings[MOST_NUMBERINGS];
    struct buffer room = {0};
    bool follows = false;
    for (size_t i = numbering_find(earlier, numberings); i-- && !follows;)
        follows = span_equal(url, numbering_spell(&numberings[i], numberings[i].number + 1, &room));
    buffer_free(&room);
    return follows;
}

static bool is_recent(const struct viewer *viewer, const struct trace_request *request,
                      int64_t most_ms)
{
    return viewer && viewer->latest_ms && request->start_ms - viewer->latest_ms <= most_ms;
}

bool estimate_segments_note(struct estimator *estimator, const struct trace_request *request)
{
    struct span url = trace_url(estimator->trace, request->url);
    struct span extension = url_extension(url);
    uint64_t client = hash_mix(request->client);
    if (span_has_word_nocase(SPAN(".m3u8 .mpd"), extension)) {
        struct viewer *loader = estimator_obtain(&estimator->viewers, client);
        if (loader)
            loader->latest_ms = request->start_ms;
        return true;
    }
    if (request->status != 200 ||
        !span_has_word_nocase(SPAN(".ts .m4s .m4v .m4a .aac .cmfv .cmfa .mp4 .webm"), extension) ||
        !is_recent(table_get(&estimator->viewers, client), request, PLAYLIST_MS))
        return false;

    struct estimate *estimate = &estimator->estimates->of[ESTIMATE_SEGMENTS];
    struct span directory =
        span_first(url, url_without_query(url).length - url_file_name(url).length);
    struct viewer *viewer =
        estimator_obtain(&estimator->viewers, hash_span(extension, hash_span(directory, client)));
    /* A playlist does not name the CMCD report that a player adds. */
    if (estimator_count(estimate, request) && !estimator->is_seen[request->url] &&
        is_recent(viewer, request, PAUSE_MS) && !span_contains_nocase(url, SPAN("CMCD=")) &&
        !is_numbered_after(url, trace_url(estimator->trace, viewer->url))) {
        amount_add(&estimate->gained, request);
        estimate->largest_bytes = MAX_OF(estimate->largest_bytes, request->bytes);
    }
    if (viewer)
        *viewer = (struct viewer){viewer->key, request->start_ms, request->url};
    return true;
}
