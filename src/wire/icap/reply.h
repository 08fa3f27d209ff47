/* ICAP replies, appended to the caller's buffer. `closes` announces the end of the connection. */
#ifndef INKLING_WIRE_ICAP_REPLY_H
#define INKLING_WIRE_ICAP_REPLY_H

#include "base/buffer.h"
#include "wire/icap/head.h"

/* A header of the 204 that tells Squid where a range lies, in a prefetch that is under way. */
#define ICAP_RANGE_HEADER "X-Inkling-Range"
#define ICAP_RANGE_AHEAD "ahead"
#define ICAP_RANGE_BEHIND "behind"

/* What a reply to OPTIONS asks for. */
enum icap_interest {
    ICAP_WANTS_ALL,
    ICAP_WANTS_NONE,
    ICAP_WANTS_ALL_FOR_NOW, /* with these two, Squid asks again as soon as it ever does */
    ICAP_WANTS_NONE_FOR_NOW,
};

enum {
    ICAP_INTEREST_LASTS_MS = 35 * 1000 /* that is after 30 s */
};

void icap_reply_options(struct buffer *output, enum icap_method service, size_t preview_bytes,
                        enum icap_interest interest, bool closes);

/* `range` is the value of that header, or NULL. */
void icap_reply_unchanged(struct buffer *output, const char *range, bool closes);

/* Adds the header afterwards. At least the reply's last 2 bytes must still be in `output`. */
void icap_reply_add_range(struct buffer *output, const char *range);

/* Starts a 200 that returns the HTTP head. The caller adds the body's chunks, if there is one. */
void icap_reply_echo(struct buffer *output, const struct icap_head *head, struct span http_head);

/* An error always ends the connection. */
void icap_reply_error(struct buffer *output, enum icap_status status);

#endif
