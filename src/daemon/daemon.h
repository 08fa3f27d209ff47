/* The daemon's life: start-up in order, signals, and a clean exit. */
#ifndef INKLING_DAEMON_DAEMON_H
#define INKLING_DAEMON_DAEMON_H

#include "base/settings.h"

/* Returns after SIGTERM or SIGINT, or at once if it cannot start. */
bool daemon_run(const struct settings *settings, struct error *error);

#endif
