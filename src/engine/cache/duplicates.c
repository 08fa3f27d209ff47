#include "engine/cache/duplicates.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

enum {
    FILE_SLOTS = 4096, /* a sample is enough to find a host that repeats files */
    REFUTED_SLOTS = FILE_SLOTS,
    LEAST_FILE_BYTES = 16 << 10,    /* smaller ones are too often alike by chance */
    LEAST_REPEATED_BYTES = 4 << 20, /* less is not worth a change to squid.conf */
    SILENCE_S = 7 * 24 * 3600,      /* weekly updates still count */
};

/* An earlier reply for a path on one origin, or for a file name on any. */
struct file {
    uint64_t key;
    uint64_t size;
    uint32_t object;
    uint32_t validator;
    uint32_t modified_s;
};

struct refutation {
    uint64_t key;
};

/* Two URLs that may be one file. */
struct pair {
    struct span earlier;
    struct span later;
    const struct reply_event *reply;
    bool is_same; /* by length and validator */
};

void duplicates_init(struct duplicates *all)
{
    *all = (struct duplicates){.files = DIRECT_TABLE_OF(struct file, key, FILE_SLOTS),
                               .refuted = DIRECT_TABLE_OF(struct refutation, key, REFUTED_SLOTS)};
}

void duplicates_free(struct duplicates *all)
{
    direct_table_free(&all->files);
    direct_table_free(&all->refuted);
    free(all->kinds);
}

size_t duplicates_memory(const struct duplicates *all)
{
    return direct_table_memory(&all->files) + direct_table_memory(&all->refuted) +
           (all->kinds ? DUPLICATE_KINDS * sizeof *all->kinds : 0);
}

#define FOR_KINDS(kind, all)                                                                       \
    for (struct duplicate_kind *kind = (all)->kinds;                                               \
         (kind) && (kind) < (all)->kinds + DUPLICATE_KINDS; (kind)++)

/* The kinds. */

static uint64_t key_of(const struct duplicate_kind *kind)
{
    const char *const texts[] = {kind->start, kind->mirror, kind->names, kind->extension};
    uint64_t key = 0;
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        key = hash_span(span_of(texts[i]), key);
    return key;
}

/* A new kind takes the place of the one that has cost least. */
static struct duplicate_kind *obtain_kind(struct duplicates *all, const struct duplicate_kind *new)
{
    if (!all->kinds)
        all->kinds = alloc_zeroed(DUPLICATE_KINDS, sizeof *all->kinds);
    struct duplicate_kind *least = all->kinds;
    for (size_t i = 0; i < DUPLICATE_KINDS; i++) {
        struct duplicate_kind *kind = &all->kinds[i];
        if (new->noted_s - kind->noted_s >= SILENCE_S)
            *kind = (struct duplicate_kind){0};
        if (kind->key == new->key)
            return kind;
        least = kind->repeated_bytes < least->repeated_bytes ? kind : least;
    }
    *least = *new;
    return least;
}

static void add_witness(struct duplicate_kind *kind, struct span text)
{
    uint64_t witness = hash_span(text, 0) | 1;
    size_t i = 0;
    while (i < DUPLICATE_WITNESSES && kind->witnesses[i] && kind->witnesses[i] != witness)
        i++;
    if (i < DUPLICATE_WITNESSES)
        kind->witnesses[i] = witness;
}

/* Returns the kind's record if the pair speaks for it. */
static struct duplicate_kind *weigh(struct duplicates *all, struct duplicate_kind *found,
                                    const struct pair *pair)
{
    found->key = key_of(found);
    found->noted_s = (uint32_t)(pair->reply->time_ms / 1000);
    if (!pair->is_same) {
        direct_table_obtain(&all->refuted, found->key);
        FOR_KINDS(kind, all)
        if (kind->key == found->key)
            *kind = (struct duplicate_kind){0};
    }
    if (direct_table_get(&all->refuted, found->key) || pair->reply->result != RESULT_MISS ||
        pair->reply->facts.size < LEAST_FILE_BYTES)
        return NULL;
    struct duplicate_kind *kind = obtain_kind(all, found);
    kind->noted_s = found->noted_s;
    kind->changing |= found->changing;
    kind->repeated_bytes += pair->reply->bytes;
    return kind;
}

/* Text that goes into a regular expression, and onto an operator's screen. */
static bool copy_plain(struct span text, char *out, size_t size)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
                                "0123456789-._~:/&";
    return span_copy_to(text, out, size) && strspn(out, plain) == text.length;
}

/* Changing queries. */

/* A site changes such a parameter to have its file fetched anew, which may be the same today. */
static bool names_version(struct span name)
{
    return span_has_word_nocase(SPAN("v ver version rev revision build hash"), name);
}

/* False unless both queries have the same names in the same order. */
static bool compare_queries(struct span one, struct span other, struct duplicate_kind *kind)
{
    for (size_t i = 0, length = 0; one.length || other.length; i++) {
        struct span mine = span_cut(&one, '&');
        struct span theirs = span_cut(&other, '&');
        struct span name = url_parameter_name(mine);
        bool changes = !span_equal(mine, theirs);
        if (i == DUPLICATE_MOST_PARAMETERS || !name.length || (changes && names_version(name)) ||
            !span_equal(name, url_parameter_name(theirs)) ||
            !copy_plain(name, kind->names + length, sizeof kind->names - length - 1))
            return false;
        length += name.length;
        kind->names[length++] = '&';
        kind->changing |= (uint16_t)(changes << i);
    }
    return kind->changing;
}

static void weigh_queries(struct duplicates *all, struct duplicate_kind *found, struct pair pair)
{
    struct url url;
    if (!url_parse(pair.later, &url) ||
        !span_equal(span_cut(&pair.earlier, '?'), span_cut(&pair.later, '?')) ||
        !copy_plain(url.origin, found->start, sizeof found->start) ||
        !compare_queries(pair.earlier, pair.later, found))
        return;
    struct duplicate_kind *kind = weigh(all, found, &pair);
    if (kind) {
        add_witness(kind, pair.earlier);
        add_witness(kind, pair.later);
    }
}

/* Mirrors. */

/* Files that never change under one name. Mirrors' indexes differ until all have synchronised. */
static bool is_immutable(struct span extension)
{
    return span_has_word_nocase(SPAN(".deb .udeb .rpm .drpm .tar.zst .tar.xz .apk .iso .cab .msu "
                                     ".mp4 .m4s .ts .webm"),
                                extension);
}

static void weigh_mirrors(struct duplicates *all, struct duplicate_kind *found, struct pair pair)
{
    struct url one;
    struct url other;
    /* What came over plain HTTP must never be served for HTTPS. */
    if (!url_parse(pair.earlier, &one) || !url_parse(pair.later, &other) ||
        span_equal(one.origin, other.origin) ||
        !span_starts(pair.earlier, span_first(pair.later, strlen("http:"))))
        return;
    size_t shared = url_shared_path_bytes(one.path, other.path);
    pair.earlier.length -= shared;
    pair.later.length -= shared;
    /* Every kind leads to the start that sorts first, so that no two lead to each other. */
    int order =
        memcmp(pair.earlier.data, pair.later.data, MIN_OF(pair.earlier.length, pair.later.length));
    bool ascends = order ? order < 0 : pair.earlier.length < pair.later.length;
    if (!shared ||
        !copy_plain(ascends ? pair.later : pair.earlier, found->start, sizeof found->start) ||
        !copy_plain(ascends ? pair.earlier : pair.later, found->mirror, sizeof found->mirror))
        return;
    struct duplicate_kind *kind = weigh(all, found, &pair);
    if (kind)
        add_witness(kind, span_after(one.path, one.path.length - shared));
}

/* Replies. */

static bool is_candidate(const struct reply_event *reply, struct span extension)
{
    const struct reply_facts *facts = &reply->facts;
    struct span url = reply->request.url;
    /* Pages, scripts and playlists are the files that a query does select. */
    return (facts->status == 200 || facts->status == 206) && facts->shareable && facts->size &&
           facts->content != CONTENT_HTML && facts->content != CONTENT_TEXT &&
           facts->media == MEDIA_OTHER &&
           (span_has(url, '?') ? extension.length || !span_has(url_file_name(url), '.')
                               : is_immutable(extension));
}

/* A helper has taken these URLs in hand. */
static void drop_cured(struct duplicates *all, struct span url)
{
    FOR_KINDS(kind, all)
    if (kind->key && span_starts(url, span_of(kind->start)) &&
        span_starts(span_after(url, strlen(kind->start)), SPAN("/")) &&
        span_equal(url_extension(url), span_of(kind->extension)))
        *kind = (struct duplicate_kind){0};
}

void duplicates_note(struct duplicates *all, const struct objects *objects, uint32_t object,
                     const struct reply_event *reply)
{
    const struct reply_facts *facts = &reply->facts;
    struct span url = reply->request.url;
    if (reply->request.store_id.length && !span_equal(reply->request.store_id, url)) {
        drop_cured(all, url);
        return;
    }
    struct span extension = url_extension(url);
    if (!object || !is_candidate(reply, extension))
        return;
    bool has_query = span_has(url, '?');
    struct file *file = direct_table_obtain(
        &all->files,
        hash_span(has_query ? url_without_query(url) : url_file_name(url), objects->seed));
    struct file earlier = *file;
    /* The first URL of a file in ranges stays, so that all the ranges of later ones count. */
    if (!reply_is_range(reply) || !objects_has(objects, earlier.object))
        *file = (struct file){file->key, facts->size, object, facts->validator, facts->modified_s};
    const struct object *known = objects_get(objects, earlier.object);
    if (!known || earlier.object == object)
        return;

    struct url_text room;
    struct pair pair = {span_of(objects_url(objects, known, &room)), url, reply,
                        earlier.size == facts->size && earlier.validator == facts->validator};
    /* Mirrors keep a file's time, but each makes its own ETag. */
    pair.is_same |= !has_query && earlier.size == facts->size && facts->modified_s &&
                    earlier.modified_s == facts->modified_s;
    struct duplicate_kind found = {0};
    if ((pair.is_same && !facts->validator) ||
        !copy_plain(extension, found.extension, sizeof found.extension))
        return;
    if (has_query)
        weigh_queries(all, &found, pair);
    else
        weigh_mirrors(all, &found, pair);
}

static bool is_within(const char *start, struct span domain)
{
    struct url url;
    return url_parse(span_of(start), &url) && url_host_within(url.host, domain);
}

void duplicates_forget(struct duplicates *all, struct span domain)
{
    FOR_KINDS(kind, all)
    if (is_within(kind->start, domain) || is_within(kind->mirror, domain))
        *kind = (struct duplicate_kind){0};
}

size_t duplicates_proven(const struct duplicates *all, uint32_t now_s,
                         const struct duplicate_kind *proven[DUPLICATE_KINDS])
{
    size_t count = 0;
    FOR_KINDS(kind, all)
    if (kind->witnesses[DUPLICATE_WITNESSES - 1] && now_s < kind->noted_s + SILENCE_S &&
        kind->repeated_bytes >= LEAST_REPEATED_BYTES)
        proven[count++] = kind;
    return count;
}
