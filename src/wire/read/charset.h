/* Turns a page or style sheet into UTF-8, choosing its encoding as a browser does. */
#ifndef INKLING_WIRE_READ_CHARSET_H
#define INKLING_WIRE_READ_CHARSET_H

#include "base/buffer.h"

/* These name an encoding as iconv does. NULL stands for UTF-8. */

/* Goes by a byte order mark, the Content-Type, or a declaration near the start, in that order. A
 * text with none of them is UTF-8 if it can be, and otherwise Windows-1252. */
const char *charset_find(struct span text, struct span content_type);

/* Adds the text to `out` as valid UTF-8, with U+FFFD for each NUL and each invalid byte. */
void charset_decode(const char *charset, struct span text, struct buffer *out);

/* Adds a URL's query, given in UTF-8, as the bytes that a page in this encoding sends. */
void charset_encode_query(const char *charset, struct span query, struct buffer *out);

#endif
