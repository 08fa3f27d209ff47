/* Resolves a reference as a browser does (the WHATWG URL Standard), for http and https. */
#ifndef INKLING_WIRE_READ_RESOLVE_H
#define INKLING_WIRE_READ_RESOLVE_H

#include "base/buffer.h"

/* Replaces `out`, which must hold neither argument, with the URL that a client would ask a proxy
 * for: no fragment, default port or dot segment, and escapes where a browser puts them. False for
 * other schemes, credentials, a host outside ASCII, and whatever url_parse() refuses. */
bool url_resolve(struct span base, struct span reference, struct buffer *out);

/* The same, but only spaces and control characters are escaped, as by ffmpeg. */
bool url_resolve_literally(struct span base, struct span reference, struct buffer *out);

/* As url_resolve(), but false unless the URL has the scheme, host and port of `base`. */
bool url_resolve_within(struct span base, struct span reference, struct buffer *out);

#endif
