/* A URL as a person has typed or pasted it, spelled as a browser would then ask Squid for it. */
#ifndef INKLING_WIRE_TYPED_TYPED_URL_H
#define INKLING_WIRE_TYPED_TYPED_URL_H

#include "base/buffer.h"

/* Drops white space from both ends, with the invisible kinds that pasting brings. */
struct span typed_trim(struct span text);

/* Whether it begins with http:// or https://, inside any quotes. */
bool typed_url_has_scheme(struct span text);

/* Replaces `out`. Quotes around the text and a fragment are dropped, a host gets its ASCII form in
 * lower case, and spaces and other letters are escaped. With `assumes_http`, the scheme may be left
 * out. Returns NULL, or what is wrong with the text. */
const char *typed_url_spell(struct span text, bool assumes_http, struct buffer *out);

#endif
