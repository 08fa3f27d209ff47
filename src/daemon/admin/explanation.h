/* The answer to GET /explain: what is known of one URL, and why it is prefetched or not. */
#ifndef INKLING_DAEMON_ADMIN_EXPLANATION_H
#define INKLING_DAEMON_ADMIN_EXPLANATION_H

#include "daemon/admin/inquiries.h"
#include "engine/engine.h"

/* The engine must outlive the inquiry. */
struct inquiry *explanation_inquiry(struct engine *engine, struct span url, bool tunnels_https);

#endif
