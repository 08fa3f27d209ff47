#include "wire/read/reading.h"

#include "base/alloc.h"
#include "wire/read/charset.h"
#include "wire/read/decoder.h"
#include "wire/read/resolve.h"

#include <stdlib.h>

static const struct {
    void (*read)(struct reading *reading);
    uint64_t most_bytes;
    bool is_index;
} kinds[DOCUMENT_KIND_COUNT] = {
#define KIND(id, reader, most_bytes, is_index) {reader, most_bytes, is_index},
#include "wire/read/kinds.def"
#undef KIND
};

bool document_is_index(enum document_kind kind)
{
    return kinds[kind].is_index;
}

void document_free(struct document *document)
{
    for (size_t i = 0; i < document->count; i++)
        free((char *)document->references[i].url.data);
    free(document->references);
    index_free(&document->index);
    *document = (struct document){0};
}

enum read_result document_read(const struct body *body, struct document *document)
{
    *document = (struct document){0};
    struct reading reading = {
        .body = body,
        .document = document,
        .most_references = READING_MOST_REFERENCES,
        .decoder = decoder_new(body, kinds[body->kind].most_bytes, kinds[body->kind].is_index),
    };
    buffer_add(&reading.base, body->url);
    kinds[body->kind].read(&reading);
    /* A checksum comes last, and so does a break. */
    while (reading_bytes(&reading, SIZE_MAX).length)
        continue;

    decoder_free(reading.decoder);
    buffer_free(&reading.base);
    buffer_free(&reading.text);
    buffer_free(&reading.url);
    if (reading.result != READ_DONE)
        document_free(document);
    return reading.result;
}

void reading_fail(struct reading *reading, enum read_result result)
{
    if (reading->result == READ_DONE)
        reading->result = result;
}

static bool has_unread(struct reading *reading)
{
    if (reading->result == READ_DONE && !reading->unread.length)
        reading->result = decoder_next(reading->decoder, &reading->unread);
    return reading->result == READ_DONE && reading->unread.length;
}

struct span reading_bytes(struct reading *reading, size_t most)
{
    if (!has_unread(reading))
        return (struct span){0};
    struct span bytes = span_first(reading->unread, most);
    reading->unread = span_after(reading->unread, most);
    return bytes;
}

bool reading_line(struct reading *reading, struct span *line)
{
    buffer_clear(&reading->text);
    *line = (struct span){0};
    bool ended = false;
    while (!ended && has_unread(reading)) {
        size_t length = reading->unread.length;
        *line = span_cut(&reading->unread, '\n');
        ended = line->length < length;
        if (!ended || reading->text.length) {
            buffer_add(&reading->text, *line);
            *line = buffer_span(&reading->text);
        }
        if (line->length > READING_MOST_LINE_BYTES)
            reading_fail(reading, READ_TOO_LARGE);
    }
    if (reading->result != READ_DONE || (!ended && !line->length))
        return false;
    line->length -= line->length && line->data[line->length - 1] == '\r';
    return true;
}

struct span reading_rest(struct reading *reading)
{
    buffer_clear(&reading->text);
    for (struct span bytes; (bytes = reading_bytes(reading, SIZE_MAX)).length;)
        buffer_add(&reading->text, bytes);
    return reading->result == READ_DONE ? buffer_span(&reading->text) : (struct span){0};
}

const char *reading_decode(struct reading *reading, struct buffer *out)
{
    struct span text = reading_rest(reading);
    const char *charset = charset_find(text, reading->body->type);
    charset_decode(charset, text, out);
    return charset;
}

bool reading_keep(struct reading *reading, struct reference reference)
{
    struct document *document = reading->document;
    reading->url_bytes += reference.url.length;
    if (document->count == reading->most_references ||
        reading->url_bytes > reading->most_references * READING_MEAN_URL_BYTES)
        reading_fail(reading, READ_TOO_LARGE);
    if (reading->result != READ_DONE)
        return false;
    reference.url.data = span_copy(reference.url);
    document->references = alloc_grow(document->references, &document->capacity,
                                      document->count + 1, sizeof reference);
    document->references[document->count++] = reference;
    return true;
}

bool reading_add(struct reading *reading, struct reference reference)
{
    if (!url_resolve(buffer_span(&reading->base), reference.url, &reading->url))
        return false;
    reference.url = buffer_span(&reading->url);
    return reading_keep(reading, reference);
}

void reading_add_played(struct reading *reading, struct reference reference)
{
    if (!reading_add(reading, reference) || reference.ranged)
        return;
    struct span escaped = reading->document->references[reading->document->count - 1].url;
    if (!span_has(escaped, '%') ||
        !url_resolve_literally(buffer_span(&reading->base), reference.url, &reading->url))
        return;
    reference.url = buffer_span(&reading->url);
    reference.literal = true;
    if (!span_equal(reference.url, escaped))
        reading_keep(reading, reference);
}
