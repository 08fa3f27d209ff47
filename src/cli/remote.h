/* Calls to the running daemon's admin port. */
#ifndef INKLING_CLI_REMOTE_H
#define INKLING_CLI_REMOTE_H

#include "base/settings.h"

#include <jansson.h>

/* The JSON at a path, which the caller owns, or NULL. */
json_t *remote_get(const struct settings *settings, const char *path, struct error *error);

/* The value at a dotted path, or NULL; and the same as a number, or 0. */
json_t *json_at(const json_t *document, const char *path);
double json_number_at(const json_t *document, const char *path);

void json_print(const json_t *document);

#endif
