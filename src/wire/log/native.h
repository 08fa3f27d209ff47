/* Squid's native log format, with or without log_mime_hdrs. Private to this folder. */
#ifndef INKLING_WIRE_LOG_NATIVE_H
#define INKLING_WIRE_LOG_NATIVE_H

#include "wire/log/fields.h"
#include "wire/log/line.h"

bool native_parse(struct log_parser *parser, struct span text, struct log_line *line);

/* Whether a line that parsed has all the fields after its URL. */
bool native_is_whole(struct span text, const struct log_line *line);

#endif
