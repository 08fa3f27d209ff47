/* The ICAP services: they let every message through, and put what it shows into the event queue. */
#ifndef INKLING_DAEMON_INTAKE_ICAP_SERVER_H
#define INKLING_DAEMON_INTAKE_ICAP_SERVER_H

#include "config/counters.h"
#include "config/settings.h"
#include "daemon/drift/watch.h"
#include "daemon/intake/detour.h"
#include "daemon/intake/event_queue.h"
#include "daemon/intake/under_way.h"

struct event_base;
struct icap_server;

/* The loop, the queue, the board, the watch, the detour and the counters must outlive the server.
 * NULL on failure. */
struct icap_server *icap_server_new(struct event_base *base, const struct settings *settings,
                                    struct event_queue *queue, struct under_way *board,
                                    struct watch *watch, struct detour *detour,
                                    struct counters *counters, struct error *error);

/* Stops accepting. True once no message is under way. */
bool icap_server_drain(struct icap_server *server);
void icap_server_free(struct icap_server *server);

#endif
