/* The receiver of Squid's access_log tcp://. Each line becomes a reply in the event queue. With
 * squid.requests = log, or on a detour, it is a request too; with ecap, this owns the receiver of
 * the requests. */
#ifndef INKLING_DAEMON_INTAKE_FEED_SERVER_H
#define INKLING_DAEMON_INTAKE_FEED_SERVER_H

#include "config/counters.h"
#include "config/settings.h"
#include "daemon/drift/watch.h"
#include "daemon/intake/detour.h"
#include "daemon/intake/event_queue.h"

struct event_base;
struct feed_server;

/* The loop, the queue, the detour and the counters must outlive the server. NULL on failure. */
struct feed_server *feed_server_new(struct event_base *base, const struct settings *settings,
                                    struct event_queue *queue, struct watch *watch,
                                    const struct detour *detour, struct counters *counters,
                                    struct error *error);
void feed_server_free(struct feed_server *server);

#endif
