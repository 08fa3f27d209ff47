/* Reads a body, as it streams in, for the URLs that it names. To add a kind of document, write a
 * file here with the help of reading.h, and a line in kinds.def. */
#ifndef INKLING_WIRE_READ_DOCUMENT_H
#define INKLING_WIRE_READ_DOCUMENT_H

#include "wire/read/reference.h"

enum document_kind {
#define KIND(id, reader, most_bytes, is_index) DOCUMENT_##id,
#include "wire/read/kinds.def"
#undef KIND
    DOCUMENT_KIND_COUNT,
};

enum read_result {
    READ_DONE,
    READ_ABSENT,    /* the body could not be had, or broke off */
    READ_TOO_LARGE, /* once decoded, which includes a compression bomb */
    READ_TOO_DEEP,
    READ_MALFORMED,
};

/* Gives the next bytes, which last until the next call; an empty span at the end. False if the
 * body broke off. */
typedef bool body_source(void *context, struct span *bytes);

struct body {
    enum document_kind kind;
    struct span url;
    struct span encoding; /* Content-Encoding */
    struct span type;     /* Content-Type */
    bool thorough;        /* name all that a page may load, and not only what it surely will */
    int64_t unix_ms;      /* the time of day; 0 if unknown */
    struct span text;     /* all of the body, unless there is a `source` */
    body_source *source;
    void *context;
    const struct wanted_packages *wanted; /* of an index; NULL for none */
};

/* Fills `document`, which is left empty unless the result is READ_DONE. Any thread may call it. */
enum read_result document_read(const struct body *body, struct document *document);
void document_free(struct document *document);

bool document_is_index(enum document_kind kind);

#endif
