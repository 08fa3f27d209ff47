/* Calls to the running daemon's admin port. */
#ifndef INKLING_CLI_REMOTE_H
#define INKLING_CLI_REMOTE_H

#include "cli/json.h"
#include "config/settings.h"

/* The JSON at a path, which the caller owns, or NULL. */
json_t *remote_get(const struct settings *settings, const char *path, struct error *error);

/* The same, with the admin token, any method, and a body unless that is NULL. */
json_t *remote_call(const struct settings *settings, const char *method, const char *path,
                    const json_t *body, struct error *error);

/* remote_call() with no body, to `path` followed by `value`, which is quoted here. */
json_t *remote_query(const struct settings *settings, const char *method, const char *path,
                     const char *value, struct error *error);

#endif
