/* The HTTP server at admin.listen. */
#ifndef INKLING_DAEMON_ADMIN_ADMIN_H
#define INKLING_DAEMON_ADMIN_ADMIN_H

#include "daemon/core.h"

struct admin;

/* The loop and the core must outlive the server. NULL on failure. */
struct admin *admin_new(struct event_base *base, struct core *core, struct error *error);
void admin_free(struct admin *admin);

#endif
