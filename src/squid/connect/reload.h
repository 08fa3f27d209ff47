/* Reloads a running Squid, and waits until it serves again. */
#ifndef INKLING_SQUID_CONNECT_RELOAD_H
#define INKLING_SQUID_CONNECT_RELOAD_H

#include "squid/connect/processes.h"

/* Fails if Squid would not survive a reload, whatever `squid -k parse` says. */
bool reload_is_safe(const struct squid_conf *conf, struct error *error);

/* `new_port`, unless 0, must be open afterwards too. */
bool reload_squid(const struct processes *squid, const struct squid_conf *conf, uint16_t new_port,
                  struct error *error);

#endif
