/* What a document names. A zeroed field means "unknown". */
#ifndef INKLING_WIRE_READ_REFERENCE_H
#define INKLING_WIRE_READ_REFERENCE_H

#include "base/span.h"

enum reference_kind {
    /* HTML and CSS */
    REFERENCE_STYLE,
    REFERENCE_SCRIPT,
    REFERENCE_FONT,
    REFERENCE_IMAGE,
    REFERENCE_PRELOAD, /* anything else that the page will surely load */
    REFERENCE_NEXT,    /* rel=next */
    REFERENCE_HINT,    /* rel=prefetch, or a speculation rule */

    /* Video */
    REFERENCE_PLAYLIST,
    REFERENCE_MAP, /* an initialization segment */
    REFERENCE_SEGMENT,

    /* Repositories */
    REFERENCE_INDEX,
    REFERENCE_PACKAGE,
};

struct reference {
    struct span url; /* absolute, as a client would send it; the document owns it */
    enum reference_kind kind;
    uint32_t rendition;
    uint32_t duration_ms;
    uint64_t bits_per_second;
    uint64_t sequence;
    uint64_t offset; /* of a byte range */
    uint64_t size;   /* of that range, or else of the object */
    bool ranged;
};

/* A zeroed one is empty. */
struct document {
    struct reference *references; /* in the document's order */
    size_t count;
    size_t capacity;

    bool live; /* a playlist that will grow */
    uint32_t target_duration_ms;
};

#endif
