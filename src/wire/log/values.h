/* The values that a line of a custom format, of JSON or of key=value pairs has been cut into, and
 * the log line that they make. Private to this folder. */
#ifndef INKLING_WIRE_LOG_VALUES_H
#define INKLING_WIRE_LOG_VALUES_H

#include "wire/http/freshness.h"
#include "wire/log/line.h"

struct log_parser;

/* What a value tells. Where two tell the same, the first counts. */
enum role {
    ROLE_NONE,
    ROLE_STAMP,
    ROLE_MILLISECONDS,
    ROLE_DATE,
    ROLE_START,
    ROLE_DURATION,
    ROLE_CLIENT,
    ROLE_RESULT,
    ROLE_ROUTE,
    ROLE_SERVER,
    ROLE_STATUS,
    ROLE_UPSTREAM_STATUS,
    ROLE_BYTES,
    ROLE_TOTAL_BYTES,
    ROLE_METHOD,
    ROLE_URL,
    ROLE_PATH,
    ROLE_HOST,
    ROLE_MESSAGE, /* a whole log line, inside an envelope */
    ROLE_REQUEST_HEAD,
    ROLE_REPLY_HEAD,

    /* Single request headers. */
    ROLE_PURPOSE,
    ROLE_AUTHORIZATION,
    ROLE_REFERRER,
    ROLE_DESTINATION,
    ROLE_REQUEST_CONTROL,
    ROLE_VARY_HEADER, /* then by enum vary_header */

    ROLE_REPLY_HEADER = ROLE_VARY_HEADER + VARY_HEADER_COUNT, /* then by enum reply_header */
    ROLE_COUNT = ROLE_REPLY_HEADER + REPLY_HEADER_COUNT,
};

struct values {
    const bool *has; /* by role */
    struct span texts[ROLE_COUNT];
    int64_t date_ms; /* what ROLE_DATE says */
    bool quoted;     /* single headers are quoted as Squid does it */
};

/* The name of the header that a role from ROLE_PURPOSE on stands for. */
const char *values_header_name(enum role role);

/* The role of a header by its name, or ROLE_NONE. */
enum role values_request_role(struct span name);
enum role values_reply_role(struct span name);

/* The texts must be padded as scan.h asks. */
bool values_read(struct log_parser *parser, const struct values *values, struct log_line *line);

#endif
