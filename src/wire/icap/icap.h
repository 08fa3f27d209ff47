/* The server's side of one ICAP connection (RFC 3507): bytes in, bytes out. It changes no
 * message, so it answers 204 where it may and sends the message back where it may not. The parser
 * owns no memory: the caller keeps the input that was not taken, and offers it again with more. */
#ifndef INKLING_WIRE_ICAP_ICAP_H
#define INKLING_WIRE_ICAP_ICAP_H

#include "base/buffer.h"
#include "wire/icap/head.h"
#include "wire/icap/reply.h"

enum {
    ICAP_MOST_LINE_BYTES = 64 << 10, /* for a chunk's size line, or a line of a trailer */
    /* Less than the 64 KB that Squid keeps of a body, so that it can always do without us. */
    ICAP_PLAYLIST_BYTES = 60 << 10,
    ICAP_MOST_PREVIEW_BYTES = 2 * ICAP_PLAYLIST_BYTES, /* with its framing */
};

enum icap_state {
    ICAP_AT_HEAD,
    ICAP_AT_HTTP_HEADS,
    ICAP_AT_PREVIEW, /* of a playlist, which is reported together with its heads */
    ICAP_AT_CHUNK_SIZE,
    ICAP_AT_CHUNK_DATA,
    ICAP_AT_CHUNK_END,
    ICAP_AT_TRAILER,
    ICAP_AT_ANSWER,
    ICAP_AT_END, /* send the output, then close */
};

/* A zeroed parser awaits its first message. */
struct icap_parser {
    enum icap_state state;
    enum icap_method method; /* these six describe the message in hand */
    enum icap_method service;
    bool for_playlists;
    bool is_own;
    bool echoes;
    bool closes;
    const char *range;           /* the caller may set it after ICAP_HEADS; see reply.h */
    enum icap_interest interest; /* and this, for OPTIONS */
    size_t head_bytes;           /* the whole lines of the ICAP head that have been seen */
    size_t preview_bytes;        /* the whole chunks of a playlist's preview that have been seen */
    uint64_t wanted_bytes;       /* all heads together, or the rest of a chunk */
};

/* Its spans point into the input. An HTTP head that was not sent is empty. */
struct icap_message {
    struct icap_head head;
    struct span request;
    struct span reply;
    struct span preview;   /* the chunks of a playlist's, if they are sound and within the limit */
    bool preview_is_whole; /* it is all of the body */
};

enum icap_progress {
    ICAP_STARVED,   /* nothing more can be done with this input */
    ICAP_HEADS,     /* `message` is filled; a body may follow */
    ICAP_ANSWERED,  /* a reply is complete; the parser's `method` and `echoes` tell its kind */
    ICAP_MALFORMED, /* an error reply was written, unless an echo had begun */
};

/* Takes bytes from the front of `input` and appends to `output`, until there is something to
 * report. Call it until it starves. */
enum icap_progress icap_advance(struct icap_parser *parser, struct span *input,
                                struct icap_message *message, struct buffer *output);

/* Appends the bytes that a message's preview holds. */
void icap_join_preview(struct span preview, struct buffer *body);

#endif
