#include "daemon/jobs/follow.h"

#include "base/alloc.h"
#include "base/buffer.h"
#include "wire/read/resolve.h"

enum {
    PLAYLIST_MOST_BYTES = 4 << 20, /* the readers take no more */
    SITEMAP_MOST_BYTES = 1 << 20,  /* a longer one is read from the origin, as it streams in */
    MOST_DEPTH = 16, /* a redirect to an index, a sitemap, a page, its frame, its styles... */
    MOST_SITEMAP_DEPTH = 4, /* the protocol allows no index in an index, but redirects count too */
};

static bool path_ends(const char *url, const char *ending)
{
    struct span rest = span_of(url);
    return span_ends_nocase(span_cut(&rest, '?'), span_of(ending));
}

static bool is_named_as_xml(const struct job_item *item)
{
    return path_ends(item->url, ".xml") || path_ends(item->url, ".xml.gz");
}

static enum media media_by_name(const struct job_item *item)
{
    return path_ends(item->url, ".m3u8")  ? MEDIA_HLS
           : path_ends(item->url, ".mpd") ? MEDIA_DASH
                                          : MEDIA_OTHER;
}

uint64_t follow_most_bytes(const struct job_item *item)
{
    bool is_given = item->role == ROLE_GIVEN && !item->expected.size;
    if (item->role == ROLE_SITEMAP || (is_given && is_named_as_xml(item)))
        return SITEMAP_MOST_BYTES;
    return item->role == ROLE_PLAYLIST || (is_given && media_by_name(item)) ? PLAYLIST_MOST_BYTES
                                                                            : 0;
}

bool follow_kind(const struct job_item *item, const struct manual_fetch *fetch,
                 enum document_kind *kind)
{
    static const enum document_kind kinds[] = {[MEDIA_OTHER] = DOCUMENT_SITEMAP,
                                               [MEDIA_HTML] = DOCUMENT_HTML,
                                               [MEDIA_CSS] = DOCUMENT_CSS,
                                               [MEDIA_HLS] = DOCUMENT_HLS,
                                               [MEDIA_DASH] = DOCUMENT_DASH};
    /* Plain file servers often give playlists no type of their own. */
    enum media media = fetch->facts.media ? fetch->facts.media : media_by_name(item);
    bool named_as_xml = is_named_as_xml(item);
    *kind = kinds[media];
    switch ((enum job_role)item->role) {
    case ROLE_GIVEN:
        *kind = named_as_xml && media != MEDIA_DASH ? DOCUMENT_SITEMAP : *kind;
        return !item->expected.size && (media || named_as_xml || fetch->is_xml);
    case ROLE_PAGE:
    case ROLE_FRAME:
        return media != MEDIA_OTHER;
    case ROLE_STYLE:
        return media == MEDIA_CSS;
    case ROLE_PLAYLIST:
        *kind = media == MEDIA_DASH ? DOCUMENT_DASH : DOCUMENT_HLS;
        return true;
    case ROLE_SITEMAP:
        *kind = DOCUMENT_SITEMAP;
        return true;
    default:
        return false;
    }
}

/* Renditions. */

static bool fits(struct rendition_choice choice, const struct reference *reference)
{
    return choice.rule == RENDITION_HEIGHT      ? reference->height <= choice.most
           : choice.rule == RENDITION_BANDWIDTH ? reference->bandwidth <= choice.most
                                                : choice.rule == RENDITION_HIGHEST;
}

/* The highest that fits, or else the lowest. */
static bool is_better(struct rendition_choice choice, const struct reference *one,
                      const struct reference *other)
{
    if (fits(choice, one) != fits(choice, other))
        return fits(choice, one);
    return fits(choice, one) ? one->bandwidth > other->bandwidth
                             : one->bandwidth < other->bandwidth;
}

/* Those with no stated bandwidth are a playlist's own segments, or the languages of its sound and
 * subtitles, of which any may be wanted. */
static bool is_rivalled(const struct reference *reference)
{
    return reference->bandwidth && reference->choice < REFERENCE_MOST_RENDITIONS;
}

static void choose(struct rendition_choice choice, const struct document *document,
                   const struct reference *best[REFERENCE_MOST_RENDITIONS])
{
    for (const struct reference *each = document->references;
         each < document->references + document->count; each++)
        if (is_rivalled(each) &&
            (!best[each->choice] || is_better(choice, each, best[each->choice])))
            best[each->choice] = each;
}

static bool is_chosen(const struct reference *reference, const struct reference *const best[])
{
    if (reference->kind == REFERENCE_PLAYLIST && reference->choice == CHOICE_IFRAMES)
        return false;
    const struct reference *chosen = is_rivalled(reference) ? best[reference->choice] : NULL;
    /* A later period may have the same rendition under another name. */
    return !chosen || chosen->bandwidth == reference->bandwidth;
}

/* Documents. */

/* False for what a program does not need, or must ask for itself. */
static bool role_of(const struct reference *reference, const struct job_item *parent,
                    enum job_role *role)
{
    switch (reference->kind) {
    case REFERENCE_STYLE:
        *role = ROLE_STYLE;
        return true;
    case REFERENCE_PAGE:
        *role = ROLE_PAGE;
        return true;
    case REFERENCE_SITEMAP:
        *role = ROLE_SITEMAP;
        return true;
    case REFERENCE_PLAYLIST:
        *role = ROLE_PLAYLIST;
        return true;
    case REFERENCE_NEXT:
    case REFERENCE_HINT:
    case REFERENCE_KEY:
        return false;
    default:
        *role = reference->kind == REFERENCE_PRELOAD && parent->role != ROLE_FRAME ? ROLE_FRAME
                                                                                   : ROLE_OBJECT;
        return true;
    }
}

enum manual_outcome follow_document(struct job_record *record, const struct job_item *item,
                                    const struct read_answer *answer)
{
    const struct document *document = &answer->document;
    if (answer->result != READ_DONE)
        return answer->result == READ_TOO_LARGE   ? MANUAL_TOO_LONG
               : answer->result == READ_TOO_DEEP  ? MANUAL_TOO_DEEP
               : answer->result == READ_MALFORMED ? MANUAL_MALFORMED
                                                  : MANUAL_UNREAD;
    if (document->live)
        return MANUAL_LIVE;
    const struct reference *best[REFERENCE_MOST_RENDITIONS] = {0};
    if (document->count && record->order.rendition.rule != RENDITION_ALL)
        choose(record->order.rendition, document, best);
    for (size_t i = 0; i < document->count; i++) {
        const struct reference *reference = &document->references[i];
        enum job_role role;
        if (!role_of(reference, item, &role) || !is_chosen(reference, best) ||
            job_record_find(record, reference->url))
            continue;
        if (item->depth >= (role == ROLE_SITEMAP ? MOST_SITEMAP_DEPTH : MOST_DEPTH))
            return MANUAL_TOO_DEEP;
        if (!job_record_add(record, reference->url, role, item->depth + 1U))
            return MANUAL_TOO_MANY;
    }
    return MANUAL_PENDING;
}

enum manual_outcome follow_redirect(struct job_record *record, struct job_item *item,
                                    const char *location)
{
    struct buffer url = {0};
    enum manual_outcome outcome = MANUAL_REDIRECT_LOOP;
    if (location[0] && item->depth < MOST_DEPTH &&
        url_resolve(span_of(item->url), span_of(location), &url)) {
        struct job_item *target =
            job_record_add(record, buffer_span(&url), item->role, item->depth + 1U);
        const struct job_item *end = target;
        while (end && end != item)
            end = end->target;
        if (target && !end) {
            item->target = target;
            target->expected = item->expected.size ? item->expected : target->expected;
        }
        outcome = !target ? MANUAL_TOO_MANY : end ? outcome : MANUAL_FOLLOWED;
    }
    buffer_free(&url);
    return outcome;
}
