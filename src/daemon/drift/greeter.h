/* After a start or a reload, the snippet keeps users' requests from our ICAP service until the
 * service inkling_check has answered OPTIONS. Squid asks for those only when it has a request for
 * the service, and a user's must not be that request. So the daemon sends one of its own, a read of
 * the counters: a greeting. Each of Squid's workers needs one, and any of them may accept it. */
#ifndef INKLING_DAEMON_DRIFT_GREETER_H
#define INKLING_DAEMON_DRIFT_GREETER_H

#include "config/settings.h"
#include "daemon/fetch/transfers.h"

struct greeter;

/* The transfers and the settings must outlive it. It is silent until it is started. */
struct greeter *greeter_new(struct transfers *transfers, const struct settings *settings);
void greeter_free(struct greeter *greeter);

/* Greets at once and then ever more rarely, but for longer the more workers there are. */
void greeter_start(struct greeter *greeter, unsigned workers);
void greeter_stop(struct greeter *greeter);

#endif
