/* The text behind GET /metrics, in Prometheus's format. Every label comes from a fixed table, or is
 * a Squid's name from the settings. */
#ifndef INKLING_DAEMON_EXPOSITION_H
#define INKLING_DAEMON_EXPOSITION_H

#include "daemon/core.h"

void exposition_write(struct core *core, struct buffer *out);

#endif
