/* The answers to GET /groups and GET /graph. The engine must outlive each inquiry. */
#ifndef INKLING_DAEMON_ADMIN_GRAPH_H
#define INKLING_DAEMON_ADMIN_GRAPH_H

#include "daemon/admin/inquiries.h"
#include "engine/engine.h"

/* The groups, the busiest first. */
struct inquiry *graph_groups_inquiry(struct engine *engine);

/* The clusters of the group with this name or id, or if it is empty, of the busiest. */
struct inquiry *graph_inquiry(struct engine *engine, struct span wanted);

#endif
