/* Reads the lines of one access log, and detects their format. */
#ifndef INKLING_WIRE_LOG_PARSER_H
#define INKLING_WIRE_LOG_PARSER_H

#include "wire/log/line.h"

struct logformat;
struct log_parser;

/* A parser serves one file. With no `custom` format it detects the format of each line. The format
 * must outlive it. */
struct log_parser *log_parser_new(const struct logformat *custom);
void log_parser_free(struct log_parser *parser);

/* Reads a line without its ending, passing over any prefix or envelope. SCAN_PADDING bytes after it
 * must be readable, and the line may be rewritten in place. FORMAT_UNKNOWN if it is no log line. */
enum log_format log_parse(struct log_parser *parser, char *text, size_t length,
                          struct log_line *line);

/* The same for a last line that had no ending; also tells whether part of it is missing. */
enum log_format log_parse_last(struct log_parser *parser, char *text, size_t length,
                               struct log_line *line, bool *cut);

const char *log_format_name(enum log_format format);

#endif
