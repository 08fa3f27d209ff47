/* Tells systemd how the daemon is doing. Outside systemd it does nothing. */
#ifndef INKLING_DAEMON_SUPERVISOR_H
#define INKLING_DAEMON_SUPERVISOR_H

#include "daemon/core.h"

struct supervisor;

/* Announces readiness, and feeds the watchdog from the loop, so that a stuck engine is restarted.
 */
struct supervisor *supervisor_new(struct event_base *base, struct core *core);

/* Announces that the daemon is stopping. */
void supervisor_free(struct supervisor *supervisor);

#endif
