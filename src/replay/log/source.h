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

/* Whether it is a tar or zip file, whose members are to be read instead. */
bool source_is_archive(const struct source *source);

/* Opens the next plain file of an archive, which must be closed before the one after it. `member`
 * is NULL at the end. The name lasts as long as the member. */
bool source_next_member(struct source *source, struct source **member, const char **name,
                        struct error *error);

/* Reads up to `room` bytes, which must be at least 16. A length of 0 is the end. */
bool source_read(struct source *source, char *out, size_t room, size_t *length,
                 struct error *error);

/* How many bytes have been taken from the file itself. */
uint64_t source_position(const struct source *source);

#endif
