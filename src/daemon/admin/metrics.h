/* The text behind GET /metrics, in Prometheus's format. Every label comes from a fixed table, or is
 * a Squid's name from the settings. */
#ifndef INKLING_DAEMON_ADMIN_METRICS_H
#define INKLING_DAEMON_ADMIN_METRICS_H

#include "daemon/core.h"

void metrics_document(struct core *core, struct buffer *out);

#endif
