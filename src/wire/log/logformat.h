/* Logs in a format of the operator's own, given as Squid's `logformat` takes it. */
#ifndef INKLING_WIRE_LOG_LOGFORMAT_H
#define INKLING_WIRE_LOG_LOGFORMAT_H

#include "base/error.h"
#include "wire/log/line.h"

struct log_parser;
struct logformat;

/* The text may begin with "logformat NAME". NULL if the format lacks a field that a replay needs,
 * or could not be read back. */
struct logformat *logformat_new(const char *text, struct error *error);
void logformat_free(struct logformat *format);

/* For log_parse(): reads a line in the parser's custom format. */
bool logformat_parse(struct log_parser *parser, struct span text, struct log_line *line);

#endif
