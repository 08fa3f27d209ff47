/* Removes an object from Squid, and finds out whether that has worked. Nothing goes upstream. */
#ifndef INKLING_DAEMON_FETCH_ERRAND_REMOVAL_H
#define INKLING_DAEMON_FETCH_ERRAND_REMOVAL_H

#include "daemon/fetch/errand/errands.h"

/* It is answered as absent once no copy is left, with the status 200 if Squid said that it had one;
 * and as held if one remains. */
void removal_start(struct errands *errands, const struct ask *ask, ask_answered *answered,
                   void *context);

#endif
