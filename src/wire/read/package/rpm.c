/* RPM repositories: repomd.xml, and the "primary" index that it names. */
#include "base/hash.h"
#include "wire/read/package/updates.h"
#include "wire/read/xml.h"

enum {
    ENTRY_DEPTH = 2, /* of <data> and <package> */
    TEXT_MOST_BYTES = 256,
};

struct entry {
    struct reading *reading;
    struct span root;
    struct updates updates;
    bool is_primary;
    struct buffer path;
    struct buffer text;
    uint64_t size;
    uint64_t digest;
};

static bool is_at(const struct element *element, unsigned depth, const char *name)
{
    return element->depth == depth && span_equal(element->name, span_of(name));
}

static void open_element(void *context, const struct element *element)
{
    struct entry *entry = context;
    buffer_clear(&entry->text);
    bool is_repomd = entry->reading->body->kind == DOCUMENT_RPM_REPOMD;
    if (element->depth == 1 && !is_at(element, 1, is_repomd ? "repomd" : "metadata")) {
        reading_fail(entry->reading, READ_MALFORMED);
    } else if (element->depth == ENTRY_DEPTH) {
        entry->is_primary = span_equal(element_attribute(element, "type"), SPAN("primary"));
        entry->size = 0;
        entry->digest = 0;
        buffer_clear(&entry->path);
    } else if (is_at(element, ENTRY_DEPTH + 1, "size")) {
        span_to_number(element_attribute(element, "package"), &entry->size);
    } else if (is_at(element, ENTRY_DEPTH + 1, "location")) {
        buffer_clear(&entry->path);
        /* xml:base puts the file in another repository. */
        if (!element_attribute(element, "base").length)
            buffer_add(&entry->path, element_attribute(element, "href"));
    }
}

static void take_text(void *context, struct span text)
{
    struct entry *entry = context;
    buffer_add(&entry->text, span_first(text, TEXT_MOST_BYTES - entry->text.length));
}

static void close_in_repomd(void *context, const struct element *element)
{
    struct entry *entry = context;
    struct span text = span_trim(buffer_span(&entry->text));
    if (is_at(element, ENTRY_DEPTH + 1, "size"))
        span_to_number(text, &entry->size);
    else if (is_at(element, ENTRY_DEPTH + 1, "checksum"))
        entry->digest = hash_span(text, 0);
    else if (is_at(element, ENTRY_DEPTH, "data") && entry->is_primary &&
             repository_url(entry->root, buffer_span(&entry->path), 0, &entry->text))
        reading_keep(entry->reading, (struct reference){.url = buffer_span(&entry->text),
                                                        .kind = REFERENCE_INDEX,
                                                        .size = entry->size,
                                                        .digest = entry->digest});
    buffer_clear(&entry->text);
}

static void close_in_primary(void *context, const struct element *element)
{
    struct entry *entry = context;
    if (is_at(element, ENTRY_DEPTH, "package"))
        updates_note(&entry->updates, entry->root, buffer_span(&entry->path), entry->size);
}

static void walk(struct reading *reading, struct markup_handler handler)
{
    struct entry entry = {
        .reading = reading,
        .root = repository_root(reading->body->url, SPAN("/repodata/")),
        .updates.reading = reading,
    };
    handler.context = &entry;
    xml_walk(reading, &handler);
    updates_end(&entry.updates);
    buffer_free(&entry.path);
    buffer_free(&entry.text);
}

void read_rpm_repomd(struct reading *reading)
{
    walk(reading, (struct markup_handler){open_element, close_in_repomd, take_text, NULL});
}

void read_rpm_primary(struct reading *reading)
{
    walk(reading, (struct markup_handler){.open = open_element, .close = close_in_primary});
}
