/* The head of an ICAP request (RFC 3507, sections 4.3 and 4.4). Spans point into the text given. */
#ifndef INKLING_WIRE_ICAP_HEAD_H
#define INKLING_WIRE_ICAP_HEAD_H

#include "base/span.h"

/* As /reqmod, but it may tell Squid to ignore it for a while. Only a snippet with spares uses it.
 */
#define ICAP_YIELDING_PATH "reqmod/yielding"

/* Its OPTIONS say whether the snippet still fits. In a farm, "/" and Squid's name follow. */
#define ICAP_CHECK_PATH "check"

/* It takes requests of the daemon's own, and does nothing. The name may follow here too. */
#define ICAP_SINK_PATH "sink"

enum {
    /* By default, Squid allows 64 KB for an HTTP head. */
    ICAP_MOST_HEAD_BYTES = 128 << 10,
    ICAP_MOST_HTTP_HEAD_BYTES = 512 << 10,
};

enum icap_method {
    ICAP_OPTIONS,
    ICAP_REQMOD,
    ICAP_RESPMOD,
};

enum icap_status {
    ICAP_OK = 200,
    ICAP_BAD_REQUEST = 400,
    ICAP_NO_SUCH_SERVICE = 404,
    ICAP_WRONG_METHOD = 405,
    ICAP_UNKNOWN_METHOD = 501,
    ICAP_WRONG_VERSION = 505,
};

struct icap_head {
    enum icap_method method;
    enum icap_method service; /* the method that the addressed service takes */
    struct span client;       /* X-Client-IP */
    struct span label;        /* the group that Squid names */
    struct span squid;        /* its own name, in a farm */
    size_t request_bytes;     /* the length of the HTTP request head that follows */
    size_t reply_bytes;       /* and of the HTTP reply head after that */
    bool for_playlists;       /* the service is /playlists, which looks at previews */
    bool may_yield;           /* it is ICAP_YIELDING_PATH */
    bool is_check;            /* it is ICAP_CHECK_PATH */
    bool is_own;              /* it is that or ICAP_SINK_PATH, which get no user's request */
    bool has_body;
    bool has_preview;
    bool allows_204; /* by Allow, or because this is a preview */
    bool closes;     /* Connection: close */
};

/* Fills `method`, `service`, and what else the path tells. */
enum icap_status icap_parse_request_line(struct span line, struct icap_head *head);

/* `text` runs from the request line to the empty line. */
enum icap_status icap_parse_head(struct span text, struct icap_head *head);

#endif
