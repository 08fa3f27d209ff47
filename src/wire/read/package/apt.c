/* Debian's repositories. Signatures are not checked: apt does that, and all that a false index can
 * do is have other files of its own repository fetched. */
#include "base/alloc.h"
#include "base/hash.h"
#include "wire/read/package/updates.h"

#include <ctype.h>
#include <stdlib.h>

enum {
    MOST_FOLDERS = 512
};

/* In rising order of apt's liking. */
static const char *const index_names[] = {"Packages",    "Packages.zst",  "Packages.lz4",
                                          "Packages.gz", "Packages.lzma", "Packages.bz2",
                                          "Packages.xz"};
static const char *const hash_names[] = {"MD5Sum", "SHA1", "SHA256", "SHA512"};

/* A line of a Release file. */
struct listed_index {
    struct span folder; /* with its last slash; empty in a flat repository */
    struct span checksum;
    uint64_t size;
    size_t name; /* counted from 1, as `hash` is */
    size_t hash;
};

struct release {
    struct listed_index best[MOST_FOLDERS];
    size_t count;
    bool by_hash;
    bool not_automatic;
};

/* From 1; 0 if it is not among them. */
static size_t place_of(struct span text, const char *const *names, size_t count)
{
    while (count && !span_equal_nocase(text, span_of(names[count - 1])))
        count--;
    return count;
}

static bool is_checksum(struct span text)
{
    for (size_t i = 0; i < text.length; i++)
        if (!isxdigit((unsigned char)text.data[i]))
            return false;
    return text.length;
}

static void note_listed(struct release *release, struct span line, size_t hash)
{
    struct listed_index listed = {.checksum = span_next_word(&line), .hash = hash};
    bool has_size = span_to_number(span_next_word(&line), &listed.size);
    struct span path = listed.folder = span_trim(line);
    while (listed.folder.length && path.data[listed.folder.length - 1] != '/')
        listed.folder.length--;
    listed.name =
        place_of(span_after(path, listed.folder.length), index_names, COUNT_OF(index_names));
    if (!has_size || !listed.name || !is_checksum(listed.checksum))
        return;
    size_t at = 0;
    while (at < release->count && !span_equal(release->best[at].folder, listed.folder))
        at++;
    if (at == MOST_FOLDERS)
        return;
    release->count += at == release->count;
    struct listed_index *best = &release->best[at];
    if (listed.name > best->name || (listed.name == best->name && hash > best->hash))
        *best = listed;
}

static void add_index(struct reading *reading, const struct listed_index *listed, bool by_hash)
{
    struct buffer path = {0};
    struct buffer url = {0};
    buffer_add(&path, listed->folder);
    if (by_hash)
        buffer_printf(&path, "by-hash/%s/%.*s", hash_names[listed->hash - 1],
                      SPAN_ARGS(listed->checksum));
    else
        buffer_add(&path, span_of(index_names[listed->name - 1]));
    if (repository_url(repository_root(reading->body->url, SPAN("/")), buffer_span(&path),
                       url_habits_usual(FAMILY_APT), &url))
        reading_keep(reading, (struct reference){.url = buffer_span(&url),
                                                 .kind = REFERENCE_INDEX,
                                                 .size = listed->size,
                                                 .digest = hash_span(listed->checksum, 0)});
    buffer_free(&path);
    buffer_free(&url);
}

/* Names one Packages file for each folder: the one that apt would take. */
void read_apt_release(struct reading *reading)
{
    struct release *release = alloc_zeroed(1, sizeof *release);
    bool has_sums = false;
    size_t hash = 0;
    for (struct span rest = reading_rest(reading); rest.length;) {
        struct span line = span_cut(&rest, '\n');
        if (line.length && byte_is_space(line.data[0])) {
            if (hash)
                note_listed(release, line, hash);
            continue;
        }
        struct span field = span_cut(&line, ':');
        bool yes = span_equal_nocase(span_trim(line), SPAN("yes"));
        hash = place_of(field, hash_names, COUNT_OF(hash_names));
        has_sums |= hash > 0;
        release->by_hash |= yes && span_equal_nocase(field, SPAN("Acquire-By-Hash"));
        release->not_automatic |= yes && span_equal_nocase(field, SPAN("NotAutomatic"));
    }
    if (!has_sums)
        reading_fail(reading, READ_MALFORMED);
    /* Backports have newer versions of many packages, which machines do not take unless told. */
    for (size_t i = 0; i < release->count && !release->not_automatic; i++)
        add_index(reading, &release->best[i], release->by_hash);
    free(release);
}

/* A flat repository's paths begin at the URL in the client's sources, which is not known here. It
 * is the index's folder, less "./" or the folders with which the path begins. */
static struct span flat_root(struct span url, struct span path)
{
    struct span by_hash = repository_root(url, SPAN("/by-hash/"));
    struct span root = by_hash.length ? by_hash : repository_root(url, SPAN("/"));
    if (span_ends_nocase(root, SPAN("/./")))
        return span_first(root, root.length - strlen("./"));
    for (size_t length = MIN_OF(path.length, root.length); length > 0; length--) {
        struct span shorter = span_first(root, root.length - length);
        if (span_ends_nocase(root, span_first(path, length)) &&
            span_equal(repository_root(shorter, SPAN("/")), shorter))
            return shorter;
    }
    return root;
}

void read_apt_packages(struct reading *reading)
{
    struct span url = reading->body->url;
    struct span root = repository_root(url, SPAN("/dists/"));
    if (!repository_root(url, SPAN("/binary-")).length)
        root = (struct span){0};
    struct updates updates = {.reading = reading};
    struct buffer path = {0};
    uint64_t size = 0;
    for (bool more = true; more;) {
        struct span line;
        more = reading_line(reading, &line);
        if (!more || !line.length) {
            if (path.length)
                updates_note(&updates, root.length ? root : flat_root(url, buffer_span(&path)),
                             buffer_span(&path), size);
            buffer_clear(&path);
            size = 0;
        } else if (span_starts_nocase(line, SPAN("Filename:"))) {
            buffer_clear(&path);
            buffer_add(&path, span_trim(span_after(line, strlen("Filename:"))));
        } else if (span_starts_nocase(line, SPAN("Size:"))) {
            span_to_number(span_trim(span_after(line, strlen("Size:"))), &size);
        } else if (!byte_is_space(line.data[0]) && !span_has(line, ':')) {
            reading_fail(reading, READ_MALFORMED);
        }
    }
    updates_end(&updates);
    buffer_free(&path);
}
