/* Why a URL was or was not prefetched, and what it predicts: the document behind GET /explain. */
#ifndef INKLING_DAEMON_ADMIN_EXPLANATION_H
#define INKLING_DAEMON_ADMIN_EXPLANATION_H

#include "daemon/admin/json_url.h"
#include "engine/engine.h"

/* The caller owns the result. */
json_t *explanation_document(struct engine *engine, struct span url);

#endif
