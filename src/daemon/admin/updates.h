/* The document of /updates: the package repositories in use, and what has come of each. */
#ifndef INKLING_DAEMON_ADMIN_UPDATES_H
#define INKLING_DAEMON_ADMIN_UPDATES_H

#include "daemon/core.h"

#include <jansson.h>

json_t *updates_document(const struct core *core);

#endif
