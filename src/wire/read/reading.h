/* What a reader works with: decoded bytes in, references out. After a failure the input ends and
 * the document is dropped, so a reader need only stop in its own time. */
#ifndef INKLING_WIRE_READ_READING_H
#define INKLING_WIRE_READ_READING_H

#include "base/buffer.h"
#include "wire/read/document.h"

enum {
    READING_MOST_REFERENCES = 50000,
    READING_MEAN_URL_BYTES = 168, /* that so many may have; fewer may be longer */
    READING_MOST_LINE_BYTES = 1 << 20,
};

struct decoder;

struct reading {
    const struct body *body;
    struct document *document;
    struct buffer base;     /* against which references are resolved; at first the body's URL */
    size_t most_references; /* a reader may raise it */

    /* For reading.c. */
    enum read_result result;
    struct decoder *decoder;
    struct span unread;
    struct buffer text;
    struct buffer url;
    size_t url_bytes;
};

#define KIND(id, reader, most_bytes, is_index) void reader(struct reading *reading);
#include "wire/read/kinds.def"
#undef KIND

/* The first failure stands. */
void reading_fail(struct reading *reading, enum read_result result);

/* Three ways to take the input. What each gives lasts until the next call of any. */
struct span reading_bytes(struct reading *reading, size_t most); /* empty at the end */
bool reading_line(struct reading *reading, struct span *line);   /* without LF or CRLF */
struct span reading_rest(struct reading *reading);

/* Adds all the input to `out` as UTF-8, and returns its own encoding: see charset.h. */
const char *reading_decode(struct reading *reading, struct buffer *out);

/* Adds a copy of the reference, with its URL resolved against the base. False if that is no http
 * or https URL, which is passed over, or if the document has become too large. */
bool reading_add(struct reading *reading, struct reference reference);

/* The same for a playlist's URL. If players spell it in two ways, both are added. */
void reading_add_played(struct reading *reading, struct reference reference);

/* The same for a URL that is to stay as it is spelled. */
bool reading_keep(struct reading *reading, struct reference reference);

#endif
