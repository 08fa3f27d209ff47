/* The addresses of the hosts that settings name. Like the C library's resolver, it is one for the
 * whole process, and any thread may ask. In the daemon a thread looks the names up again and again,
 * so that no question waits for DNS. In a command, the first question for a name does. */
#ifndef INKLING_BASE_SYSTEM_HOSTS_H
#define INKLING_BASE_SYSTEM_HOSTS_H

#include "base/address.h"
#include "base/error.h"

/* Until hosts_stop(), a name has no address before the thread has found one. */
void hosts_start(void);
void hosts_stop(void);

/* Waits a few seconds at most for the first answer for each name among these. For start-up. */
void hosts_await(struct span names);

/* Where a server is reached, as endpoint_reachable() gives it, with an address in place of a name.
 * The name stays while it has no address. */
struct endpoint hosts_reach(const struct endpoint *server);

/* The same for a listener of our own, whose wildcard stays. It waits as hosts_await() does. */
bool hosts_place(const struct endpoint *listener, struct endpoint *place, struct error *error);

/* Whether the peer is in one of the networks, or is one of the hosts that they name. */
bool hosts_admit(const struct networks *allowed, const struct address *peer);

#endif
