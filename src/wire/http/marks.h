/* Follows a large transfer without reading it.
 *
 * Squid reads from the origin no faster than we read from Squid, so a frozen daemon would hang
 * every user who shares the transfer. Instead we ask for a few hundred ranges of 1 byte, the marks,
 * spread up to the last byte. Squid fetches the whole object, and sends each mark as the transfer
 * passes it. All of them fit into a socket's buffers. We still learn of progress and of the end,
 * and hanging up still ends the transfer. */
#ifndef INKLING_WIRE_HTTP_MARKS_H
#define INKLING_WIRE_HTTP_MARKS_H

#include "base/buffer.h"

enum {
    MARKS_LEAST_STEP_BYTES = 64 * 1024
};

/* Appends the value of the Range header. `expected_bytes` is 0 if the size is unknown. */
void marks_spell(struct buffer *range, uint64_t expected_bytes, uint64_t most_bytes);

/* Reads the multipart/byteranges body. Begin with a zeroed one. */
struct marks {
    uint64_t size;         /* of the object; 0 until the first mark */
    uint64_t passed_bytes; /* up to and with the latest mark */
    uint64_t step_bytes;   /* between the latest two */
    char type[256];        /* the object's Content-Type */
    char line[320];        /* the unfinished one, as far as it fits */
    size_t line_length;
};

/* Whether a reply with this head has marks. Squid sends any other reply as it is: an error, or an
 * object that does not state its length. */
bool marks_are_in(struct span head);

void marks_read(struct marks *marks, struct span part);

/* Rewrites the head as that of a reply with the whole object. A mark must have come. */
void marks_restore_head(const struct marks *marks, struct buffer *head);

#endif
