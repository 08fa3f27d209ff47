/* Judges a reply while it arrives: whether it is as expected, whether there is room for it, and how
 * to make Squid stop if not. */
#ifndef INKLING_DAEMON_FETCH_ARRIVAL_H
#define INKLING_DAEMON_FETCH_ARRIVAL_H

#include "daemon/fetch/fetch.h"

/* For an exchange_handler, whose exchange is that of a fetch. */
bool arrival_take(struct exchange *exchange, struct span part);

/* With `is_whole`, the body has ended. */
bool arrival_is_unexpected(struct fetch *fetch, bool is_whole);

/* Call it once the transfer is over. */
void arrival_leave(struct fetch *fetch);

#endif
