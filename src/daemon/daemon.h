/* The daemon's life: start-up in order, signals, reloading, and a clean exit. */
#ifndef INKLING_DAEMON_DAEMON_H
#define INKLING_DAEMON_DAEMON_H

#include "config/settings.h"

/* Fills initialised settings, as they were filled at start-up. */
typedef bool settings_source(const void *context, struct settings *settings, struct error *error);

/* Returns after SIGTERM or SIGINT, or at once if it cannot start. SIGHUP replaces the settings in
 * place with what `source` gives. */
bool daemon_run(struct settings *settings, settings_source *source, const void *context,
                struct error *error);

#endif
