/* Reloads or restarts a running Squid, and waits until it serves again. */
#ifndef INKLING_SQUID_CONNECT_RELOAD_H
#define INKLING_SQUID_CONNECT_RELOAD_H

#include "squid/connect/processes.h"

/* Fails if Squid would not survive a reload, whatever `squid -k parse` says. */
bool reload_is_safe(const struct squid_conf *conf, struct error *error);

/* `new_port`, unless 0, must be open afterwards too. */
bool reload_squid(const struct processes *squid, const struct squid_conf *conf, uint16_t new_port,
                  struct error *error);

/* Whether this Squid is the one that systemd runs as squid.service. No other can be restarted from
 * here, since only whoever started it knows how. */
bool restart_is_possible(const struct processes *squid);

/* Waits until Squid listens at `port`, unless that is 0. `squid` gets the new processes. */
bool restart_squid(struct processes *squid, const struct squid_conf *conf, uint16_t port,
                   struct error *error);

#endif
