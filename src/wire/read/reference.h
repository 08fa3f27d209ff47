/* What a document names. A zeroed field means "unknown". */
#ifndef INKLING_WIRE_READ_REFERENCE_H
#define INKLING_WIRE_READ_REFERENCE_H

#include "wire/read/package/index.h"

enum {
    REFERENCE_MOST_RENDITIONS = 256
};

enum reference_kind {
    /* HTML and CSS */
    REFERENCE_STYLE,
    REFERENCE_SCRIPT,
    REFERENCE_FONT,
    REFERENCE_IMAGE,
    REFERENCE_PRELOAD, /* anything else that the page will surely load */
    REFERENCE_NEXT,    /* rel=next */
    REFERENCE_HINT,    /* rel=prefetch, or a speculation rule */

    /* Sitemaps */
    REFERENCE_PAGE,
    REFERENCE_SITEMAP,

    /* Video */
    REFERENCE_PLAYLIST,
    REFERENCE_MAP, /* an initialization segment */
    REFERENCE_SEGMENT,
    REFERENCE_KEY, /* named only so that it is never fetched */
};

/* Of the playlists that an HLS master names, a player takes one of each of these. */
enum playlist_choice {
    CHOICE_VARIANT,
    CHOICE_AUDIO,
    CHOICE_SUBTITLES,
    CHOICE_OTHER,
    CHOICE_IFRAMES, /* for winding */
};

struct reference {
    struct span url; /* absolute, as a client would send it; the document owns it */
    enum reference_kind kind;
    uint64_t size;

    bool is_cors; /* its element asks for CORS */

    /* Video */
    uint64_t sequence; /* tells a segment from the others of its rendition */
    uint32_t duration_ms;
    uint32_t bandwidth; /* in bits a second: of an HLS variant, or of a DASH representation */
    uint16_t height;    /* of its picture */
    uint16_t rendition; /* below REFERENCE_MOST_RENDITIONS */
    uint16_t choice;    /* a player takes one of the renditions or playlists that share it */
    bool ranged;        /* it is taken in byte ranges */
    bool unconfirmed;   /* a segment that the origin may not have finished */
    bool literal; /* it repeats the one before, unescaped, as players outside a browser send it */
};

/* A zeroed one is empty. */
struct document {
    struct reference *references; /* in the document's order */
    size_t count;
    size_t capacity;
    struct index_contents index; /* of a package repository, in place of references */

    bool live; /* a playlist that will grow */
};

#endif
