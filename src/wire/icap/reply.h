/* ICAP replies, appended to the caller's buffer. `closes` announces the end of the connection. */
#ifndef INKLING_WIRE_ICAP_REPLY_H
#define INKLING_WIRE_ICAP_REPLY_H

#include "base/buffer.h"
#include "wire/icap/head.h"

/* A header of the 204 that tells Squid where a range lies, in a prefetch that is under way. */
#define ICAP_RANGE_HEADER "X-Inkling-Range"
#define ICAP_RANGE_AHEAD "ahead"
#define ICAP_RANGE_BEHIND "behind"

void icap_reply_options(struct buffer *output, enum icap_method service, size_t preview_bytes,
                        bool closes);

/* `range` is the value of that header, or NULL. */
void icap_reply_unchanged(struct buffer *output, const char *range, bool closes);

/* Starts a 200 that returns the HTTP head. The caller adds the body's chunks, if there is one. */
void icap_reply_echo(struct buffer *output, const struct icap_head *head, struct span http_head);

/* An error always ends the connection. */
void icap_reply_error(struct buffer *output, enum icap_status status);

#endif
