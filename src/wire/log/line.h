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
};

enum log_method {
    METHOD_GET,
    METHOD_HEAD,
    METHOD_CONNECT,
    METHOD_OTHER,
};

/* Its spans point into the line. A zeroed field means "unknown". */
struct log_line {
    int64_t start_ms; /* Unix time */
    uint64_t bytes;
    struct span client;
    struct span url;  /* as logged: perhaps a bare path, perhaps with raw bytes */
    struct span host; /* the virtual host, perhaps with a port */
    uint32_t duration_ms;
    uint32_t lifetime_s;
    uint16_t status;
    uint8_t method; /* enum log_method */
    uint8_t result; /* enum cache_result */
    uint8_t vary;
    bool has_result;
    bool has_headers; /* these three, `vary` and `lifetime_s` are known */
    bool storable;
    bool explicit_lifetime;
    bool page;
    bool authorized;
    bool speculative;
    bool escaped; /* the URL may hold a web server's \xNN and \" */
};

#endif
