/* RPM repositories, as dnf and zypper use them: repomd.xml, and the "primary" list that it names.
 * modulemd.c reads their module streams. */
#include "base/alloc.h"
#include "base/hash.h"
#include "wire/read/package/selection.h"
#include "wire/read/package/spelling.h"
#include "wire/read/package/version.h"
#include "wire/read/xml.h"

#include <ctype.h>

enum {
    ENTRY_DEPTH = 2, /* of <data> and <package> */
    TEXT_MOST_BYTES = 256,
    MOST_LISTS = 16,
};

/* Names and versions */

/* NAME-VERSION-RELEASE.ARCHITECTURE.rpm */
static bool split(struct span file, struct file_name *parts)
{
    if (!cut_ending(&file, SPAN(".rpm")))
        return false;
    parts->architecture = cut_last(&file, '.');
    parts->version = version_cut(&file);
    parts->name = file;
    return true;
}

static int is_separator(int byte)
{
    return !isalnum(byte) && byte != '~' && byte != '^';
}

/* In rising order: a tilde, the end of the text, a caret, and a segment, which is left in place. */
static int take_rank(struct span *rest)
{
    version_take(rest, is_separator);
    int byte = version_peek(*rest);
    if (isalnum(byte))
        return 2;
    *rest = span_after(*rest, 1);
    return byte == '~' ? -1 : byte == '^';
}

static int compare_half(struct span one, struct span other)
{
    int order = 0;
    while (!order && (one.length || other.length)) {
        int rank = take_rank(&one);
        order = rank - take_rank(&other);
        if (!order && rank == 2)
            order = version_take_segments(&one, &other);
    }
    return order;
}

static int compare(struct span one, struct span other)
{
    return version_compare_halves(one, other, compare_half);
}

/* URLs */

static struct span package_root(struct span url)
{
    return url_before(url, SPAN("/repodata/"));
}

static bool is_metadata(struct span url)
{
    return package_root(url).length;
}

static struct span repository(struct span url)
{
    struct span rest = url;
    return cut_ending(&rest, SPAN("/repodata/repomd.xml")) ? url_before(url, SPAN("/"))
                                                           : (struct span){0};
}

/* zypper leaves "+" as it is. */
static unsigned habits_of(struct span user_agent)
{
    return span_starts(user_agent, SPAN("ZYpp")) ? ESCAPES_CARET | ESCAPES_IN_CAPITALS
                                                 : ecosystem_rpm.url_habits;
}

static uint64_t list_id(struct span top_url, enum document_kind kind)
{
    return hash_span(url_before(top_url, SPAN("/")), kind == DOCUMENT_RPM_MODULES);
}

/* A machine may take the list as a database or in chunks. */
static uint64_t list_asked(struct span top_url, struct span url)
{
    if (!is_metadata(url) || !span_starts(url, url_before(top_url, SPAN("/"))))
        return 0;
    struct span name = cut_last(&url, '/');
    if (span_contains_nocase(name, SPAN("modules")))
        return list_id(top_url, DOCUMENT_RPM_MODULES);
    return span_contains_nocase(name, SPAN("primary")) ? list_id(top_url, DOCUMENT_RPM_PRIMARY) : 0;
}

/* repomd.xml and primary.xml */

struct walk {
    struct reading *reading;
    struct catalog catalog; /* of repomd.xml, only `next` is used */
    struct buffer root;     /* of the entry's location */
    struct buffer text;
    uint64_t edition;
    enum document_kind kind; /* of a list that is of use; else DOCUMENT_KIND_COUNT */
    bool has_relations;
    enum relation_kind relation;
};

static bool is_at(const struct element *element, unsigned depth, const char *name)
{
    return element->depth == depth && span_equal(element->name, span_of(name));
}

static bool says(const struct element *element, const char *attribute, const char *value)
{
    return span_equal(element_attribute(element, attribute), span_of(value));
}

/* xml:base puts the file elsewhere, perhaps on another server. */
static void read_location(struct walk *walk, const struct element *element)
{
    struct span base = element_attribute(element, "base");
    cut_ending(&base, SPAN("/"));
    buffer_clear(&walk->catalog.next.path);
    buffer_add(&walk->catalog.next.path, element_attribute(element, "href"));
    buffer_clear(&walk->root);
    if (!base.length)
        buffer_add(&walk->root, package_root(walk->reading->body->url));
    else if (walk->reading->body->kind == DOCUMENT_RPM_PRIMARY && !span_has(base, '#') &&
             !span_has(base, '?'))
        buffer_printf(&walk->root, "%.*s/", SPAN_ARGS(base));
}

static void spell_version(const struct element *element, struct buffer *out)
{
    buffer_clear(out);
    buffer_printf(out, "%.*s-%.*s", SPAN_ARGS(element_attribute(element, "ver")),
                  SPAN_ARGS(element_attribute(element, "rel")));
}

/* Files and conditions are not followed. A kernel provides some 20,000 symbols. */
static void read_relation(struct walk *walk, const struct element *element)
{
    static const char *const passed_over[] = {"/", "(", "rpmlib(", "config(", "kernel(", "ksym("};
    struct span name = element_attribute(element, "name");
    for (size_t i = 0; i < COUNT_OF(passed_over); i++)
        if (span_starts(name, span_of(passed_over[i])))
            return;
    if (says(element, "flags", "EQ") || says(element, "flags", "GE"))
        spell_version(element, &walk->text);
    catalog_relate(&walk->catalog, walk->relation, name, buffer_span(&walk->text));
}

static void open_element(void *context, const struct element *element)
{
    struct walk *walk = context;
    struct next_entry *next = &walk->catalog.next;
    buffer_clear(&walk->text);
    bool is_repomd = walk->reading->body->kind == DOCUMENT_RPM_REPOMD;
    if (element->depth == 1 && !is_at(element, 1, is_repomd ? "repomd" : "metadata")) {
        reading_fail(walk->reading, READ_MALFORMED);
    } else if (is_at(element, ENTRY_DEPTH, "data")) {
        walk->kind = says(element, "type", "primary")   ? DOCUMENT_RPM_PRIMARY
                     : says(element, "type", "modules") ? DOCUMENT_RPM_MODULES
                                                        : DOCUMENT_KIND_COUNT;
        next->size = walk->edition = 0;
        next->checksum = (struct checksum){0};
        buffer_clear(&next->path);
    } else if (is_at(element, ENTRY_DEPTH + 1, "size")) {
        span_to_number(element_attribute(element, "package"), &next->size);
    } else if (is_at(element, ENTRY_DEPTH + 1, "version")) {
        span_to_number(element_attribute(element, "epoch"), &next->epoch);
        spell_version(element, &next->version);
    } else if (is_at(element, ENTRY_DEPTH + 1, "location")) {
        read_location(walk, element);
    } else if (element->depth == ENTRY_DEPTH + 2) {
        bool provides = span_equal(element->name, SPAN("provides"));
        walk->relation = provides ? RELATION_PROVIDES : RELATION_DEPENDS;
        walk->has_relations =
            !is_repomd && (provides || span_equal(element->name, SPAN("requires")) ||
                           span_equal(element->name, SPAN("recommends")));
    } else if (walk->has_relations && is_at(element, ENTRY_DEPTH + 3, "entry")) {
        read_relation(walk, element);
    }
}

static void take_text(void *context, struct span text)
{
    struct walk *walk = context;
    if (walk->text.length < TEXT_MOST_BYTES)
        buffer_add(&walk->text, span_first(text, TEXT_MOST_BYTES));
}

static void add_list(struct walk *walk)
{
    const struct next_entry *next = &walk->catalog.next;
    struct index_contents *contents = &walk->reading->document->index;
    if (walk->kind == DOCUMENT_KIND_COUNT || contents->count == MOST_LISTS ||
        !url_spell(buffer_span(&walk->root), buffer_span(&next->path), 0, &walk->text))
        return;
    struct listed_file *file = index_add(contents, buffer_span(&walk->text));
    file->size = next->size;
    file->checksum = next->checksum;
    file->id = list_id(walk->reading->body->url, walk->kind);
    file->edition = walk->edition;
    file->kind = (uint8_t)walk->kind;
    file->is_for_all = true;
}

static void close_element(void *context, const struct element *element)
{
    struct walk *walk = context;
    struct span text = span_trim(buffer_span(&walk->text));
    bool is_repomd = walk->reading->body->kind == DOCUMENT_RPM_REPOMD;
    if (is_repomd && is_at(element, ENTRY_DEPTH + 1, "size")) {
        span_to_number(text, &walk->catalog.next.size);
    } else if (is_at(element, ENTRY_DEPTH + 1, "checksum")) {
        walk->edition = hash_span(text, 0);
        checksum_note(&walk->catalog.next.checksum, text);
    } else if (is_repomd && is_at(element, ENTRY_DEPTH, "data")) {
        add_list(walk);
    } else if (!is_repomd && is_at(element, ENTRY_DEPTH, "package")) {
        catalog_add(&walk->catalog, buffer_span(&walk->root));
    }
    buffer_clear(&walk->text);
}

static void read_markup(struct walk *walk)
{
    xml_walk(walk->reading, &(struct markup_handler){open_element, close_element, take_text, walk});
    buffer_free(&walk->root);
    buffer_free(&walk->text);
}

void read_rpm_repomd(struct reading *reading)
{
    struct walk walk = {.reading = reading};
    read_markup(&walk);
    buffer_free(&walk.catalog.next.path);
    buffer_free(&walk.catalog.next.version);
}

void read_rpm_primary(struct reading *reading)
{
    struct walk walk = {.reading = reading};
    catalog_begin(&walk.catalog, reading, &ecosystem_rpm);
    read_markup(&walk);
    selection_end(&walk.catalog);
}

const struct ecosystem ecosystem_rpm = {
    .name = "rpm",
    .any_architecture = "noarch",
    .url_habits = ESCAPES_PLUS | ESCAPES_CARET,
    .top_kind = DOCUMENT_RPM_REPOMD,
    .list_kind = DOCUMENT_RPM_PRIMARY,
    .split = split,
    .compare = compare,
    .is_metadata = is_metadata,
    .repository = repository,
    .root = package_root,
    .habits_of = habits_of,
    .list_asked = list_asked,
};
