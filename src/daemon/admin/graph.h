/* Groups and their clusters: the documents behind GET /groups and GET /graph. The caller owns
 * the results. */
#ifndef INKLING_DAEMON_ADMIN_GRAPH_H
#define INKLING_DAEMON_ADMIN_GRAPH_H

#include "daemon/admin/json_url.h"
#include "engine/engine.h"

/* The busiest first. */
json_t *graph_document_groups(struct engine *engine);

/* By its name or its id, or the busiest if `wanted` is empty. NULL if there is no such group. */
json_t *graph_document(struct engine *engine, struct span wanted);

#endif
