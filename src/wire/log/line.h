/* One line of an access log, in any format that inkling knows. docs/logs.md describes them. */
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

struct logformat;
struct log_parser;

/* A parser serves one file. With no `custom` format it detects the format of each line. The format
 * must outlive it. */
struct log_parser *log_parser_new(const struct logformat *custom);
void log_parser_free(struct log_parser *parser);

/* Reads a line without its ending, passing over any syslog prefix. SCAN_PADDING bytes after it must
 * be readable, and the line may be rewritten in place. FORMAT_UNKNOWN if it is no log line. */
enum log_format log_parse(struct log_parser *parser, char *text, size_t length,
                          struct log_line *line);

/* The same for a last line that had no ending; also tells whether part of it is missing. */
enum log_format log_parse_last(struct log_parser *parser, char *text, size_t length,
                               struct log_line *line, bool *cut);

const char *log_format_name(enum log_format format);

#endif
