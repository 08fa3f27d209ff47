/* Reads a document from text, and says in one string what it names. */
#ifndef INKLING_TESTS_READ_H
#define INKLING_TESTS_READ_H

#include "unit.h"

#include "base/buffer.h"
#include "wire/read/document.h"

#define HOST "http://site.example"

struct pieces {
    struct span rest;
    size_t bytes;
    bool breaks_off;
};

static inline bool give_piece(void *context, struct span *bytes)
{
    struct pieces *pieces = context;
    *bytes = span_first(pieces->rest, pieces->bytes);
    pieces->rest = span_after(pieces->rest, pieces->bytes);
    return bytes->length || !pieces->breaks_off;
}

static inline void assert_read(const struct body *body, const char *expected)
{
    static const char *const failures[] = {"", "absent", "too large", "too deep", "malformed"};
    static const char *const kinds[] = {
        [REFERENCE_STYLE] = "style", [REFERENCE_SCRIPT] = "script",   [REFERENCE_FONT] = "font",
        [REFERENCE_IMAGE] = "image", [REFERENCE_PRELOAD] = "preload", [REFERENCE_NEXT] = "next",
        [REFERENCE_HINT] = "hint",
    };
    struct document document;
    struct buffer found = {0};
    buffer_add(&found, span_of(failures[document_read(body, &document)]));
    for (size_t i = 0; i < document.count; i++) {
        const struct reference *reference = &document.references[i];
        struct span url = reference->url;
        url = span_after(url, span_starts(url, SPAN(HOST)) ? strlen(HOST) : 0);
        buffer_printf(&found, "%s%s %.*s", i ? ", " : "", kinds[reference->kind], SPAN_ARGS(url));
        if (reference->size)
            buffer_printf(&found, " %llu", (unsigned long long)reference->size);
    }
    for (size_t i = 0; i < document.index.count; i++) {
        const struct listed_file *file = &document.index.files[i];
        struct span url = span_of(file->url);
        url = span_after(url, span_starts(url, SPAN(HOST)) ? strlen(HOST) : 0);
        buffer_printf(&found, "%s%s %.*s", i ? ", " : "",
                      file->id          ? "index"
                      : file->cause.key ? "dependency"
                                        : "package",
                      SPAN_ARGS(url));
        if (file->size)
            buffer_printf(&found, " %llu", (unsigned long long)file->size);
    }
    assert_string_equal(buffer_text(&found), expected);
    buffer_free(&found);
    document_free(&document);
}

/* `expected` is "KIND URL[ SIZE], ...", or why the document is dropped. A short text is read both
 * whole and byte by byte. */
static inline void assert_names(struct body body, const char *expected)
{
    assert_read(&body, expected);
    struct pieces pieces = {body.text, body.text.length < 4096 ? 1 : 4093, false};
    body.source = give_piece;
    body.context = &pieces;
    assert_read(&body, expected);
}

static inline void repeat(struct buffer *out, const char *text, size_t count)
{
    while (count--)
        buffer_add(out, span_of(text));
}

#endif
