/* One line of an access log, in any format that inkling knows. docs/reference/logs.md describes
 * them. */
#ifndef INKLING_WIRE_LOG_LINE_H
#define INKLING_WIRE_LOG_LINE_H

#include "base/event.h"
#include "wire/log/scan.h"

enum log_format {
    FORMAT_UNKNOWN,
    FORMAT_SQUID,
    FORMAT_COMMON,
    FORMAT_COMBINED,
    FORMAT_FEED,
    FORMAT_CUSTOM,
    FORMAT_JSON,
    FORMAT_PAIRS, /* key=value */
};

enum log_method {
    METHOD_GET,
    METHOD_HEAD,
    METHOD_CONNECT,
    METHOD_OTHER,
};

/* What a result tag tells besides the result. */
enum tag_trait {
    TAG_STALE = 1 << 0,   /* Squid had a copy, and asked the origin about it */
    TAG_RELOAD = 1 << 1,  /* the client forbade the use of a copy */
    TAG_ABORTED = 1 << 2, /* the reply is not whole */
};

/* Its spans point into the line. A zeroed field means "unknown". */
struct log_line {
    int64_t start_ms; /* Unix time */
    uint64_t bytes;
    struct span client;
    struct span url;    /* as logged: perhaps a bare path, perhaps with raw bytes */
    struct span host;   /* the virtual host, perhaps with a port */
    struct span server; /* begins with the origin's address, if Squid went there directly */

    /* What the headers show, or NULL. They are the parser's, and last until its next line. */
    const struct request_event *request;
    const struct reply_facts *facts;

    uint32_t duration_ms;
    uint16_t status;
    uint8_t method; /* enum log_method */
    uint8_t result; /* enum cache_result */
    uint8_t traits; /* a mask of tag_trait */
    bool has_result;
    bool escaped; /* the URL may hold a web server's \xNN and \" */
};

#endif
