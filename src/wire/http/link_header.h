/* Reads a Link header (RFC 8288). */
#ifndef INKLING_WIRE_HTTP_LINK_HEADER_H
#define INKLING_WIRE_HTTP_LINK_HEADER_H

#include "base/span.h"

/* Spans into the header. */
struct web_link {
    struct span reference;
    struct span relations; /* parted by spaces */
    bool anchored;         /* it speaks of another resource than the reply's */
};

/* Takes the next link from `rest`, passing over malformed ones. False at the end. */
bool link_header_next(struct span *rest, struct web_link *link);

bool web_link_has_relation(const struct web_link *link, struct span relation);

#endif
