/* The common and combined log formats, as Squid, Apache and nginx write them. Private to this
 * folder. */
#ifndef INKLING_WIRE_LOG_COMMON_H
#define INKLING_WIRE_LOG_COMMON_H

#include "wire/log/fields.h"
#include "wire/log/line.h"

/* FORMAT_COMMON, FORMAT_COMBINED or FORMAT_UNKNOWN. Sets the parser's `tail_parts`. */
enum log_format common_parse(struct log_parser *parser, struct span text, struct log_line *line);

#endif
