/* What the targets for documents share. */
#ifndef INKLING_TESTS_FUZZ_DOCUMENT_H
#define INKLING_TESTS_FUZZ_DOCUMENT_H

#include "base/url.h"
#include "fuzz.h"
#include "wire/read/package/ecosystem.h"

static inline bool give_in_pieces(void *context, struct span *bytes)
{
    struct span *rest = context;
    *bytes = span_first(*rest, rest->length % 61 + 1);
    *rest = span_after(*rest, bytes->length);
    return true;
}

static inline struct wanted_packages *one_package_of_each_kind(void)
{
    static const char *const names[] = {"a_1_all.deb", "a-1-1.noarch.rpm", "a-1-1-any.pkg.tar"};
    struct release taken[COUNT_OF(names)] = {0};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        package_file_from_url(span_of(names[i]), &taken[i].file);
        taken[i].is_resolved = true;
    }
    return wanted_packages_new(
        &(struct wanted_view){.taken = taken, .taken_count = COUNT_OF(taken)});
}

/* Whatever a document says, what it names is safe in a request line, and a repository's index
 * names only files on its own server, but for xml:base. */
static inline void check_document(struct body body, const uint8_t *data, size_t size)
{
    struct span rest = {(const char *)data, size};
    struct wanted_packages *wanted = one_package_of_each_kind();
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
    }
    for (size_t i = 0; i < document.index.count; i++) {
        struct span text = span_of(document.index.files[i].url);
        struct url url;
        bool valid = url_parse(text, &url);
        assert(valid && !span_has(text, '#') && !span_has(text, '?'));
        assert(body.kind == DOCUMENT_RPM_PRIMARY || span_starts(text, SPAN("http://example.org/")));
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
