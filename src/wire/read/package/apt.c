/* Debian's repositories, as apt uses them. Signatures are not checked: apt does that, and all that
 * a false index can do is have other files of its own repository fetched. */
#include "base/alloc.h"
#include "base/hash.h"
#include "wire/read/package/selection.h"
#include "wire/read/package/spelling.h"
#include "wire/read/package/version.h"

#include <ctype.h>
#include <stdlib.h>

enum {
    MOST_FOLDERS = 512
};

/* Names and versions */

/* NAME_VERSION_ARCHITECTURE.deb */
static bool split(struct span file, struct file_name *parts)
{
    if (!cut_ending(&file, SPAN(".deb")))
        return false;
    parts->architecture = cut_last(&file, '_');
    parts->version = cut_last(&file, '_');
    parts->name = file;
    return true;
}

/* In rising order: a tilde, a digit or the end of the text, letters, all else. */
static int take_rank(struct span *rest)
{
    int byte = version_peek(*rest);
    if (!rest->length || isdigit(byte))
        return 0;
    *rest = span_after(*rest, 1);
    return byte == '~' ? -1 : isalpha(byte) ? byte : byte + 256;
}

static int compare_half(struct span one, struct span other)
{
    int order = 0;
    while (!order && (one.length || other.length)) {
        int rank = take_rank(&one);
        order = rank - take_rank(&other);
        if (!order && !rank)
            order = version_take_numbers(&one, &other);
    }
    return order;
}

static int compare(struct span one, struct span other)
{
    return version_compare_halves(one, other, compare_half);
}

/* URLs */

static struct span folder_of(struct span url)
{
    return url_before(url, SPAN("/"));
}

/* A flat repository has no "dists". */
static bool is_metadata(struct span url)
{
    static const char *const names[] = {"InRelease", "Release", "Packages", "Sources"};
    static const char *const folders[] = {"/by-hash/", ".diff/", "/i18n/",
                                          "/dep11/",   "/cnf/",  "/Contents-"};
    struct span rest = url;
    struct span name = cut_last(&rest, '/');
    name = span_cut(&name, '.');
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (span_equal(name, span_of(names[i])))
            return true;
    if (!url_before(url, SPAN("/dists/")).length)
        return false;
    for (size_t i = 0; i < COUNT_OF(folders); i++)
        if (url_before(url, span_of(folders[i])).length)
            return true;
    return false;
}

/* Each list of packages has a small Release file beside it, which is no top index. */
static struct span repository(struct span url)
{
    struct span rest = url;
    bool is_release = cut_ending(&rest, SPAN("/InRelease")) || cut_ending(&rest, SPAN("/Release"));
    return is_release && !url_before(url, SPAN("/binary-")).length ? folder_of(url)
                                                                   : (struct span){0};
}

static struct span package_root(struct span top_url)
{
    struct span root = url_before(top_url, SPAN("/dists/"));
    if (!root.length)
        root = url_before(top_url, SPAN("/./"));
    return root.length ? root : folder_of(top_url);
}

/* A list is known by its folder. There is one for each component and architecture. */
static uint64_t list_asked(struct span top_url, struct span url)
{
    static const char *const marks[] = {"/Packages.diff/", "/by-hash/", "/Packages"};
    struct span folder = {0};
    for (size_t i = 0; i < COUNT_OF(marks) && !folder.length; i++)
        folder = url_before(url, span_of(marks[i]));
    struct span top_folder = folder_of(top_url);
    struct span within = span_after(folder, top_folder.length);
    bool is_list = !within.length || span_contains_nocase(within, SPAN("/binary-"));
    return is_list && span_starts(folder, top_folder) ? hash_span(folder, 0) : 0;
}

/* A machine whose lists are up to date asks for none, but "pool/main/.../x_1_amd64.deb" shows that
 * it has main/binary-amd64. */
static uint64_t list_implied(struct span top_url, struct span url)
{
    struct span pool = url_before(url, SPAN("/pool/"));
    struct span rest = span_after(url, pool.length + strlen("pool/"));
    struct span component = span_cut(&rest, '/');
    if (span_equal(component, SPAN("updates")))
        component = span_cut(&rest, '/');
    struct file_name parts;
    if (!pool.length || !split(cut_last(&url, '/'), &parts) ||
        span_equal(parts.architecture, span_of(ecosystem_apt.any_architecture)))
        return 0;
    struct buffer folder = {0};
    buffer_printf(&folder, "%.*s%.*s/binary-%.*s/", SPAN_ARGS(folder_of(top_url)),
                  SPAN_ARGS(component), SPAN_ARGS(parts.architecture));
    uint64_t id = hash_span(buffer_span(&folder), 0);
    buffer_free(&folder);
    return id;
}

/* Release files */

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

struct suite {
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

static void note_listed(struct suite *suite, struct span line, size_t hash)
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
    while (at < suite->count && !span_equal(suite->best[at].folder, listed.folder))
        at++;
    if (at == MOST_FOLDERS)
        return;
    suite->count += at == suite->count;
    struct listed_index *best = &suite->best[at];
    if (listed.name > best->name || (listed.name == best->name && hash > best->hash))
        *best = listed;
}

static void add_index(struct reading *reading, const struct listed_index *listed, bool by_hash)
{
    struct span top_url = reading->body->url;
    struct buffer path = {0};
    struct buffer url = {0};
    buffer_printf(&path, "%.*s%s", SPAN_ARGS(listed->folder), index_names[listed->name - 1]);
    if (url_spell(folder_of(top_url), buffer_span(&path), ecosystem_apt.url_habits, &url)) {
        struct listed_file *file = index_add(&reading->document->index, buffer_span(&url));
        file->size = listed->size;
        checksum_note(&file->checksum, listed->checksum);
        file->id = hash_span(folder_of(buffer_span(&url)), 0);
        file->edition = hash_span(listed->checksum, 0);
        file->kind = DOCUMENT_APT_PACKAGES;
        buffer_clear(&path);
        buffer_printf(&path, "%.*sby-hash/%s/%.*s", SPAN_ARGS(listed->folder),
                      hash_names[listed->hash - 1], SPAN_ARGS(listed->checksum));
        if (by_hash &&
            url_spell(folder_of(top_url), buffer_span(&path), ecosystem_apt.url_habits, &url)) {
            file->plain_url = file->url;
            file->url = span_copy(buffer_span(&url));
        }
    }
    buffer_free(&path);
    buffer_free(&url);
}

/* Names one Packages file for each folder: the one that apt would take. */
void read_apt_release(struct reading *reading)
{
    struct suite *suite = alloc_zeroed(1, sizeof *suite);
    bool has_sums = false;
    size_t hash = 0;
    for (struct span rest = reading_rest(reading); rest.length;) {
        struct span line = span_cut(&rest, '\n');
        if (line.length && byte_is_space(line.data[0])) {
            if (hash)
                note_listed(suite, line, hash);
            continue;
        }
        struct span field = span_cut(&line, ':');
        bool yes = span_equal_nocase(span_trim(line), SPAN("yes"));
        hash = place_of(field, hash_names, COUNT_OF(hash_names));
        has_sums |= hash > 0;
        suite->by_hash |= yes && span_equal_nocase(field, SPAN("Acquire-By-Hash"));
        suite->not_automatic |= yes && span_equal_nocase(field, SPAN("NotAutomatic"));
    }
    if (!has_sums)
        reading_fail(reading, READ_MALFORMED);
    /* Backports have newer versions of many packages, which machines do not take unless told. */
    for (size_t i = 0; i < suite->count && !suite->not_automatic; i++)
        add_index(reading, &suite->best[i], suite->by_hash);
    free(suite);
}

/* Packages files */

/* A flat repository's paths begin at the URL in the client's sources, which is not known here. It
 * is the index's folder, less "./" or the folders with which the path begins. */
static struct span flat_root(struct span url, struct span path)
{
    struct span by_hash = url_before(url, SPAN("/by-hash/"));
    struct span root = by_hash.length ? by_hash : folder_of(url);
    if (span_ends_nocase(root, SPAN("/./")))
        return span_first(root, root.length - strlen("./"));
    for (size_t length = MIN_OF(path.length, root.length); length > 0; length--) {
        struct span shorter = span_first(root, root.length - length);
        if (span_ends_nocase(root, span_first(path, length)) &&
            span_equal(folder_of(shorter), shorter))
            return shorter;
    }
    return root;
}

/* "a (>= 1) | b:any, c" */
static void relate(struct catalog *catalog, enum relation_kind first_kind, struct span rest)
{
    while (rest.length) {
        struct span choice = span_cut(&rest, ',');
        for (enum relation_kind kind = first_kind; choice.length; kind = RELATION_OR) {
            struct span bound = span_cut(&choice, '|');
            struct span name = span_trim(span_cut(&bound, '('));
            bound = span_trim(span_cut(&bound, ')'));
            cut_ending(&name, SPAN(":any"));
            struct span version = {0};
            if (span_starts(bound, SPAN("=")) || span_starts(bound, SPAN(">="))) {
                span_cut(&bound, '=');
                version = span_trim(bound);
            }
            catalog_relate(catalog, kind, name, version);
        }
    }
}

static bool is_named(struct span field, const char *name)
{
    return span_equal_nocase(field, span_of(name));
}

static void read_field(struct catalog *catalog, struct span field, struct span value)
{
    struct next_entry *next = &catalog->next;
    if (is_named(field, "Filename")) {
        buffer_clear(&next->path);
        buffer_add(&next->path, value);
    } else if (is_named(field, "Version")) {
        buffer_clear(&next->version);
        buffer_add(&next->version, value);
        if (span_has(value, ':'))
            span_to_number(span_cut(&value, ':'), &next->epoch);
    } else if (is_named(field, "Size")) {
        span_to_number(value, &next->size);
    } else if (span_starts_nocase(field, SPAN("SHA")) || is_named(field, "MD5sum")) {
        checksum_note(&next->checksum, value);
    } else if (is_named(field, "Depends") || is_named(field, "Pre-Depends") ||
               is_named(field, "Recommends")) {
        relate(catalog, RELATION_DEPENDS, value);
    } else if (is_named(field, "Provides")) {
        relate(catalog, RELATION_PROVIDES, value);
    } else if (is_named(field, "Essential") || is_named(field, "Priority")) {
        next->is_essential |= is_named(value, "yes") || is_named(value, "required");
    }
}

void read_apt_packages(struct reading *reading)
{
    struct span url = reading->body->url;
    struct span root = url_before(url, SPAN("/dists/"));
    if (!url_before(url, SPAN("/binary-")).length)
        root = (struct span){0};
    struct catalog catalog;
    catalog_begin(&catalog, reading, &ecosystem_apt);
    for (bool more = true; more;) {
        struct span line;
        more = reading_line(reading, &line);
        if (!more || !line.length) {
            struct span path = buffer_span(&catalog.next.path);
            catalog_add(&catalog, root.length || !path.length ? root : flat_root(url, path));
        } else if (!byte_is_space(line.data[0])) {
            if (!span_has(line, ':'))
                reading_fail(reading, READ_MALFORMED);
            struct span field = span_cut(&line, ':');
            read_field(&catalog, field, span_trim(line));
        }
    }
    selection_end(&catalog);
}

const struct ecosystem ecosystem_apt = {
    .name = "apt",
    .any_architecture = "all",
    .url_habits = ESCAPES_PLUS | ESCAPES_TILDE,
    .top_kind = DOCUMENT_APT_RELEASE,
    .list_kind = DOCUMENT_APT_PACKAGES,
    .split = split,
    .compare = compare,
    .is_metadata = is_metadata,
    .repository = repository,
    .root = package_root,
    .list_asked = list_asked,
    .list_implied = list_implied,
};
