/* What the targets for documents share. */
#ifndef INKLING_TESTS_FUZZ_DOCUMENT_H
#define INKLING_TESTS_FUZZ_DOCUMENT_H

#include "base/url.h"
#include "fuzz.h"
#include "wire/read/document.h"

static inline bool give_in_pieces(void *context, struct span *bytes)
{
    struct span *rest = context;
    *bytes = span_first(*rest, rest->length % 61 + 1);
    *rest = span_after(*rest, bytes->length);
    return true;
}

/* Whatever a document says, what it names is safe in a request line, and a repository's index
 * names only files on its own server. */
static inline void check_document(struct body body, const uint8_t *data, size_t size)
{
    struct span rest = {(const char *)data, size};
    struct wanted_packages *wanted = alloc_zeroed(1, wanted_packages_bytes(2));
    wanted->count = 2;
    wanted->url_habits = ESCAPES_PLUS;
    package_file_from_path(SPAN("a_1_all.deb"), &wanted->files[0]);
    package_file_from_path(SPAN("a-1-1.noarch.rpm"), &wanted->files[1]);
    qsort(wanted->files, wanted->count, sizeof *wanted->files, package_file_compare_keys);
    body.wanted = wanted;
    body.unix_ms = 1700000000000;
    body.source = give_in_pieces;
    body.context = &rest;

    struct document document;
    enum read_result result = document_read(&body, &document);
    assert(result != READ_ABSENT && (result == READ_DONE || !document.count));
    for (size_t i = 0; i < document.count; i++) {
        const struct reference *reference = &document.references[i];
        struct url url;
        bool valid = url_parse(reference->url, &url);
        assert(valid && !span_has(reference->url, '#'));
        assert((reference->kind != REFERENCE_INDEX && reference->kind != REFERENCE_PACKAGE) ||
               span_starts(reference->url, SPAN("http://example.org/")));
    }
    document_free(&document);
    free(wanted);
}

#define FUZZ_DOCUMENT(document_kind, path)                                                         \
    int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)                                   \
    {                                                                                              \
        check_document(                                                                            \
            (struct body){.kind = (document_kind), .url = SPAN("http://example.org" path)}, data,  \
            size);                                                                                 \
        return 0;                                                                                  \
    }

#endif
