/* Everything that Squid connects to: the ICAP server, the log feed and the eCAP receiver. They run
 * on a thread of their own, so that answering Squid never waits for the engine, and put what they
 * see into the event queue. */
#ifndef INKLING_DAEMON_INTAKE_INTAKE_H
#define INKLING_DAEMON_INTAKE_INTAKE_H

#include "config/counters.h"
#include "config/settings.h"
#include "daemon/drift/watch.h"
#include "daemon/intake/event_queue.h"
#include "daemon/intake/under_way.h"

struct intake;

/* Binds every address and starts the thread. The settings are copied as far as needed; the
 * queue, the board and the watch must outlive the intake. NULL on failure. */
struct intake *intake_new(const struct settings *settings, struct event_queue *queue,
                          struct under_way *board, struct watch *watch, struct error *error);

/* Lets ICAP messages under way end, stops the thread and closes every connection. */
void intake_free(struct intake *intake);

/* Has Squid keep requests from ICAP, or show them again, from when it next asks. */
void intake_spare_icap(struct intake *intake, bool spares);

/* The icap.*, ecap.*, feed.* and events_dropped counters. Any thread may read them. */
const struct counters *intake_counters(const struct intake *intake);

#endif
