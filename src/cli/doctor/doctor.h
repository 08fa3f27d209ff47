/* The doctor as a whole, for the commands that run it. */
#ifndef INKLING_CLI_DOCTOR_DOCTOR_H
#define INKLING_CLI_DOCTOR_DOCTOR_H

#include "cli/json.h"
#include "config/settings.h"

/* Runs every check, and tries `url` unless that is NULL. The caller owns the document, which is
 * that of --json. */
json_t *doctor_examine(const struct settings *settings, const char *url);

void doctor_print(const json_t *document);

#endif
