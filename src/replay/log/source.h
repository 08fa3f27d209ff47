/* The text of a log file. Its first bytes tell whether it must be decompressed or converted from
 * UTF-16; its name does not. */
#ifndef INKLING_REPLAY_LOG_SOURCE_H
#define INKLING_REPLAY_LOG_SOURCE_H

#include "base/error.h"
#include "base/span.h"

struct source;

/* "-" is the standard input. NULL on failure. Errors do not name the file. */
struct source *source_open(const char *path, struct error *error);
void source_close(struct source *source);

/* Reads up to `room` bytes, which must be at least 16. A length of 0 is the end. */
bool source_read(struct source *source, char *out, size_t room, size_t *length,
                 struct error *error);

/* How many bytes have been taken from the file itself. */
uint64_t source_position(const struct source *source);

#endif
