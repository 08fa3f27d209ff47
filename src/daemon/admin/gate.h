/* Bounds the connections of an evhttp server, for which libevent 2.1 has no setting, and keeps it
 * from spinning when no descriptor is left. */
#ifndef INKLING_DAEMON_ADMIN_GATE_H
#define INKLING_DAEMON_ADMIN_GATE_H

#include "config/counters.h"

#include <stddef.h>

struct admin_gate;
struct event_base;
struct evhttp;
struct inquiries;

/* Has `server` accept on a listening socket, which it then owns. No connection buffers more than
 * `most_input_bytes` unread, and `inquiries` is told of each that closes. NULL on failure, and the
 * socket is still the caller's. */
struct admin_gate *admin_gate_new(struct event_base *base, struct evhttp *server, int socket,
                                  size_t most_input_bytes, struct counters *counters,
                                  struct inquiries *inquiries);

/* Call it before evhttp_free(). */
void admin_gate_free(struct admin_gate *gate);

#endif
