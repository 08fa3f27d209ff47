/* Reads a Link header (RFC 8288), and resolves its references within one origin (RFC 3986). */
#ifndef INKLING_WIRE_HTTP_LINK_HEADER_H
#define INKLING_WIRE_HTTP_LINK_HEADER_H

#include "base/buffer.h"
#include "base/url.h"

/* Spans into the header. */
struct web_link {
    struct span reference;
    struct span relations; /* parted by spaces */
    bool anchored;         /* it speaks of another resource than the reply's */
};

/* Takes the next link from `rest`, passing over malformed ones. False at the end. */
bool link_header_next(struct span *rest, struct web_link *link);

bool web_link_has_relation(const struct web_link *link, struct span relation);

/* Replaces `out` with the link's URL, without its fragment. False if that is not a valid URL with
 * the scheme, host and port of `base`. */
bool web_link_resolve(const struct web_link *link, const struct url *base, struct buffer *out);

#endif
