/* Lines that name their fields: JSON, and key=value pairs. Private to this folder.
 *
 * Squid writes such lines from a logformat, and what it makes of one is often no valid JSON: a
 * status of 000, a bare "-", a quote within a User-Agent. So one lenient scanner reads both. */
#ifndef INKLING_WIRE_LOG_KEYED_H
#define INKLING_WIRE_LOG_KEYED_H

#include "wire/log/fields.h"

/* FORMAT_JSON, FORMAT_PAIRS or FORMAT_UNKNOWN. Values are unescaped in place. If the line is only
 * an envelope, such as Docker's, `message` is what it holds; else that is empty. */
enum log_format keyed_parse(struct log_parser *parser, char *text, size_t length,
                            struct log_line *line, struct span *message);

#endif
