/* Finds the files under a path: the file itself, or those in a folder or an archive. */
#ifndef INKLING_REPLAY_LOG_WALK_H
#define INKLING_REPLAY_LOG_WALK_H

#include "replay/log/source.h"

/* The source and its name last for the call. `is_member` is false for a file that was named itself.
 * Its errors need not name the file. */
typedef bool log_visitor(void *context, struct source *source, const char *name, bool is_member,
                         struct error *error);

/* Stops at the first failure, whose message names the file. */
bool walk_logs(const char *path, log_visitor *visit, void *context, struct error *error);

#endif
