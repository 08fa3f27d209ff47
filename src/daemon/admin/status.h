/* The document behind GET /status. It holds no URL and no client address. */
#ifndef INKLING_DAEMON_ADMIN_STATUS_H
#define INKLING_DAEMON_ADMIN_STATUS_H

#include "daemon/core.h"
#include "daemon/record/history.h"

#include <jansson.h>

/* The caller owns the result. */
json_t *status_document(struct core *core, struct history *history);

/* What each counter and source means, by its path in that document. */
json_t *status_meanings(void);

#endif
