/* Listening sockets that accept only configured peers. */
#ifndef INKLING_DAEMON_LISTENER_H
#define INKLING_DAEMON_LISTENER_H

#include "base/address.h"
#include "base/error.h"

/* Returns a non-blocking listening socket, which the caller closes, or -1. `setting` names the
 * setting in the error. */
int listener_open(const struct endpoint *endpoint, const char *setting, struct error *error);

#endif
