/* The receiver of the eCAP module's datagrams, on the feed's addresses. Each becomes a request in
 * the event queue. */
#ifndef INKLING_DAEMON_INTAKE_ECAP_SERVER_H
#define INKLING_DAEMON_INTAKE_ECAP_SERVER_H

#include "config/counters.h"
#include "config/settings.h"
#include "daemon/drift/watch.h"
#include "daemon/intake/event_queue.h"

struct event_base;
struct ecap_server;

/* The loop, the queue and the counters must outlive the server. NULL on failure. */
struct ecap_server *ecap_server_new(struct event_base *base, const struct settings *settings,
                                    struct event_queue *queue, struct watch *watch,
                                    struct counters *counters, struct error *error);
void ecap_server_free(struct ecap_server *server);

/* Queues the requests that have arrived, so that no reply overtakes its own. */
void ecap_server_catch_up(struct ecap_server *server);

#endif
