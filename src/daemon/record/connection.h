/* How each Squid is connected, for /status, /metrics and /healthz. */
#ifndef INKLING_DAEMON_RECORD_CONNECTION_H
#define INKLING_DAEMON_RECORD_CONNECTION_H

#include "daemon/core.h"

#include <jansson.h>

/* The Squid that needs attention most. */
const struct per_squid *connection_worst(const struct core *core);

/* The caller owns the object. */
json_t *connection_document(const struct per_squid *squid);

/* Appends the samples of inkling_squid_connection. */
void connection_write_samples(const struct core *core, struct buffer *out);

/* Whether a Squid lacks the snippet, and so lets its users reach our ports. */
bool connection_is_unguarded(const struct core *core);

#endif
