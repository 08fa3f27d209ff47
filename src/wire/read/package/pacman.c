/* Arch Linux's repositories, as pacman uses them. The top index, such as core.db, is also the list:
 * a tar file with a description of each package. */
#include "base/alloc.h"
#include "wire/read/package/selection.h"
#include "wire/read/package/spelling.h"
#include "wire/read/package/version.h"

#include <archive.h>
#include <archive_entry.h>
#include <ctype.h>

enum {
    DESCRIPTION_MOST_BYTES = 1 << 20,
    STEP_BYTES = 4096,
};

/* Names and versions */

/* NAME-VERSION-RELEASE-ARCHITECTURE.pkg.tar.COMPRESSION */
static bool split(struct span file, struct file_name *parts)
{
    if (!cut_ending(&file, SPAN(".pkg.tar")) &&
        (span_equal(cut_last(&file, '.'), SPAN("sig")) || !cut_ending(&file, SPAN(".pkg.tar"))))
        return false;
    parts->architecture = cut_last(&file, '-');
    parts->version = version_cut(&file);
    parts->name = file;
    return true;
}

static int is_separator(int byte)
{
    return !isalnum(byte);
}

/* Unlike rpm, pacman ranks a longer run of separators higher, and "1.0rc" below "1.0". */
static int compare_half(struct span one, struct span other)
{
    while (one.length && other.length) {
        size_t first = version_take(&one, is_separator).length;
        size_t second = version_take(&other, is_separator).length;
        if (!one.length || !other.length)
            break;
        int order =
            first == second ? version_take_segments(&one, &other) : (first < second ? -1 : 1);
        if (order)
            return order;
    }
    if (one.length)
        return isalpha(version_peek(one)) ? -1 : 1;
    return !other.length ? 0 : isalpha(version_peek(other)) ? 1 : -1;
}

static int compare(struct span one, struct span other)
{
    return version_compare_halves(one, other, compare_half);
}

/* URLs */

static bool is_metadata(struct span url)
{
    cut_ending(&url, SPAN(".sig"));
    return cut_ending(&url, SPAN(".db")) || cut_ending(&url, SPAN(".files"));
}

static struct span package_root(struct span top_url)
{
    return url_before(top_url, SPAN("/"));
}

/* Several repositories may share a folder. */
static struct span repository(struct span url)
{
    struct span rest = url;
    return cut_ending(&rest, SPAN(".db")) && package_root(url).length ? url : (struct span){0};
}

/* The database */

static int is_in_name(int byte)
{
    return byte != '<' && byte != '=' && byte != '>';
}

/* "a", "a>=1" or "libb.so=2-64" */
static void relate(struct catalog *catalog, enum relation_kind kind, struct span text)
{
    struct span name = version_take(&text, is_in_name);
    bool is_least = span_starts(text, SPAN("=")) || span_starts(text, SPAN(">="));
    span_cut(&text, '=');
    catalog_relate(catalog, kind, name, is_least ? text : (struct span){0});
}

/* Sections, each a line such as "%NAME%" and a line for each value. */
static void read_description(struct catalog *catalog, struct span rest)
{
    struct next_entry *next = &catalog->next;
    for (struct span section = {0}; rest.length;) {
        struct span line = span_trim(span_cut(&rest, '\n'));
        if (!line.length || !section.length)
            section = line;
        else if (span_equal(section, SPAN("%FILENAME%")) && !next->path.length)
            buffer_add(&next->path, line);
        else if (span_equal(section, SPAN("%VERSION%")) && !next->version.length)
            buffer_add(&next->version, line);
        else if (span_equal(section, SPAN("%CSIZE%")))
            span_to_number(line, &next->size);
        else if (span_equal(section, SPAN("%SHA256SUM%")))
            checksum_note(&next->checksum, line);
        else if (span_equal(section, SPAN("%DEPENDS%")))
            relate(catalog, RELATION_DEPENDS, line);
        else if (span_equal(section, SPAN("%PROVIDES%")))
            relate(catalog, RELATION_PROVIDES, line);
    }
    struct span version = buffer_span(&next->version);
    if (span_has(version, ':'))
        span_to_number(span_cut(&version, ':'), &next->epoch);
}

static la_ssize_t feed(struct archive *archive, void *reading, const void **data)
{
    (void)archive;
    struct span bytes = reading_bytes(reading, SIZE_MAX);
    *data = bytes.data;
    return (la_ssize_t)bytes.length;
}

static void read_member(struct reading *reading, struct archive *archive, struct buffer *text)
{
    char piece[STEP_BYTES];
    buffer_clear(text);
    for (la_ssize_t length; reading->result == READ_DONE &&
                            (length = archive_read_data(archive, piece, sizeof piece));) {
        if (length < 0 || text->length > DESCRIPTION_MOST_BYTES)
            reading_fail(reading, length < 0 ? READ_MALFORMED : READ_TOO_LARGE);
        else
            buffer_add(text, (struct span){piece, (size_t)length});
    }
}

/* A sparse member would unpack to more than the decoder has counted. */
static bool is_description(struct archive_entry *member)
{
    return span_ends_nocase(span_of(archive_entry_pathname(member)), SPAN("/desc")) &&
           !archive_entry_sparse_count(member);
}

void read_pacman_database(struct reading *reading)
{
    struct catalog catalog;
    struct buffer text = {0};
    struct archive_entry *member;
    struct archive *archive = archive_read_new();
    catalog_begin(&catalog, reading, &ecosystem_pacman);
    archive_read_support_format_tar(archive);
    int status = archive_read_open(archive, reading, NULL, feed, NULL);
    /* A warning is about a name that the locale cannot spell. */
    while ((status == ARCHIVE_OK || status == ARCHIVE_WARN) && reading->result == READ_DONE) {
        status = archive_read_next_header(archive, &member);
        if (status != ARCHIVE_OK || !is_description(member))
            continue;
        read_member(reading, archive, &text);
        read_description(&catalog, buffer_span(&text));
        catalog_add(&catalog, package_root(reading->body->url));
    }
    if (status != ARCHIVE_EOF)
        reading_fail(reading, READ_MALFORMED);
    archive_read_free(archive);
    buffer_free(&text);
    selection_end(&catalog);
}

const struct ecosystem ecosystem_pacman = {
    .name = "pacman",
    .any_architecture = "any",
    .top_kind = DOCUMENT_PACMAN_DATABASE,
    .list_kind = DOCUMENT_PACMAN_DATABASE,
    .split = split,
    .compare = compare,
    .is_metadata = is_metadata,
    .repository = repository,
    .root = package_root,
};
