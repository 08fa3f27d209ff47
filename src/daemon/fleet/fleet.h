/* Shares what the model learns with other daemons, through one stream in Redis: appends this
 * daemon's batches, and merges everyone else's. A batch may arrive any number of times, since
 * the model knows which it has counted. */
#ifndef INKLING_DAEMON_FLEET_FLEET_H
#define INKLING_DAEMON_FLEET_FLEET_H

#include "daemon/saver.h"

struct event_base;
struct fleet;

/* All that it is given must outlive it. Sets `*result` to NULL if fleet.redis is off; the other
 * functions accept that. */
bool fleet_new(struct fleet **result, struct event_base *base, struct engine *engine,
               struct saver *saver, struct error *error);

/* Sends what is left, waiting a second at most. */
void fleet_stop(struct fleet *fleet);
void fleet_free(struct fleet *fleet);

void fleet_count(const struct fleet *fleet, struct counters *total);

/* Why Redis cannot be used, or NULL. */
const char *fleet_failure(const struct fleet *fleet);

#endif
